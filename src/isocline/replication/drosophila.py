"""What the notebooks use of the original study."""

from isocline.replication.as_in_1973 import errors_as_in_1973
from isocline.replication.criteria import criteria, properties
from isocline.replication.curvature import curvature_figure
from isocline.replication.ledger import ledger, ledger_figure, ledger_summary, schoener_ledger
from isocline.replication.ledger.claims_global_models import printed_model_b
from isocline.replication.misprints import misprints
from isocline.replication.pairs import pair_coefficients, pairs_figure
from isocline.replication.printed import points_figure, printed_table
from isocline.replication.recomputed import beside_fit_table, beside_prediction_table
from isocline.replication.sources import all_vectors, data_table, published
from isocline.replication.study import examined
from isocline.replication.weightings import weighting_evidence

__all__ = [
    "all_vectors",
    "beside_fit_table",
    "beside_prediction_table",
    "criteria",
    "curvature_figure",
    "data_table",
    "errors_as_in_1973",
    "examined",
    "ledger",
    "ledger_figure",
    "ledger_summary",
    "misprints",
    "pair_coefficients",
    "pairs_figure",
    "points_figure",
    "printed_model_b",
    "printed_table",
    "properties",
    "published",
    "schoener_ledger",
    "weighting_evidence",
]
