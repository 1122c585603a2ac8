"""What the notebooks use of the original study."""

from isocline.replication.figures import (
    curvature_figure,
    ledger_figure,
    pairs_figure,
    points_figure,
)
from isocline.replication.ledger import ledger, ledger_summary, schoener_ledger
from isocline.replication.ledger.global_models import printed_model_b
from isocline.replication.printed import misprints, pair_coefficients, printed_table
from isocline.replication.recomputed import (
    beside_fit_table,
    beside_prediction_table,
    criteria,
    properties,
    weighting_evidence,
)
from isocline.replication.regressions import errors_as_in_1973
from isocline.replication.sources import all_vectors, data_table, published
from isocline.replication.study import examined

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
