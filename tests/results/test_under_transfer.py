"""A regime that was not run, and columns that are no species. The files are simulated."""

import json
from pathlib import Path

import pytest

import isocline
from isocline.cli import main
from isocline.data.experiment import Transfers
from isocline.errors import InputError

FOLDER = Path(__file__).parents[1] / "fixtures" / "conditions"
BATCH = FOLDER / "batch_fit.csv"


def test_transfers_apply_to_the_predicted_table_alone(capsys):
    """After six batches the simulator had 0.970 and 0.017."""
    flags = ["--model", "lotka-volterra", "--under-transfer", "12,0.05", "--json"]
    main(["predict", str(BATCH), "--on", str(FOLDER / "transfer_new.csv"), *flags])
    record = json.loads(capsys.readouterr().out)
    assert record["transfers"] is None
    assert [row["predicted"] for row in record["predictions"]] == pytest.approx(
        [0.970, 0.017], abs=0.012
    )


def test_the_fast_grower_wins_under_transfer_and_loses_without():
    def verdict(**options):
        study = isocline.load_study(BATCH, models="lotka-volterra", **options)
        return isocline.analyse(study).verdict

    wanted = verdict(under_transfer=(12, 0.05))
    assert (wanted.outcome, verdict().outcome) == ("ash wins", "birch wins")
    assert wanted.standing != "sure" and "regime-not-run" in [c.code for c in wanted.reasons]


def test_the_regime_in_a_study_file(tmp_path):
    (path := tmp_path / "study.toml").write_text(
        f"data = {json.dumps(str(BATCH))}\nunder_transfer = [24, '1/100']\n"
    )
    series = isocline.read(path)
    assert (series.transfers, series.under_transfer) == (None, Transfers(24, 0.01))


@pytest.mark.parametrize("text", ["24", "24,1", "0,0.1", "0.01,24", "24,0.1,3", "day,half"])
def test_a_bad_regime_is_refused(text):
    with pytest.raises(InputError, match=r"as in 24,0\.01"):
        isocline.read(BATCH, under_transfer=text)


def test_a_product_is_no_species():
    """Ash and birch coexist at 0.75 and 0.5."""
    study = isocline.load_study(FOLDER / "metabolite.csv", resource="Acetate")
    results = isocline.analyse(study)
    assert (results.verdict.species, results.verdict.outcome) == (
        ("ash_OD", "birch_OD"),
        "coexistence",
    )
    equilibrium = results.comparison.intervals().xs("equilibrium", level="quantity")
    assert equilibrium["estimate"].tolist() == pytest.approx([0.75, 0.5], rel=0.04)
