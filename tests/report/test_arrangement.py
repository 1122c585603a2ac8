"""Which of the real notebooks each design gets. Nothing is run."""

import shutil

import pytest

import isocline
from isocline.report import conditions
from isocline.report.chapters import bundled_folder, numbered, read_chapters, topic
from isocline.report.plan import plan

PAIR = "data_entry graphical_isoclines model_fitting equilibrium_comparison"
SERIES = "censuses model_fitting long_run"
FLIES = "schoener_comparison time_lag_effects classic_cases predators_and_communities ledger"


@pytest.fixture(autouse=True)
def every_model_fits(monkeypatch):
    monkeypatch.setattr(conditions, "_can_fit", lambda *_: True)


def parts(name, folder=None, **options):
    data = name and str(isocline.example(name))
    chapters = read_chapters(folder or bundled_folder())
    return plan(chapters, data, options, isocline.load_study(data, **options))


@pytest.mark.parametrize(
    ("name", "options", "topics"),
    [
        (None, {}, f"{PAIR} {FLIES}"),
        ("response.csv", {"models": "theta"}, f"{PAIR} time_lag_effects next_cultures"),
        ("paramecium.toml", {}, f"{SERIES} next_cultures"),
        ("lagged.csv", {"lag": True}, f"{SERIES} fitted_lag next_cultures"),
        ("community.csv", {}, "censuses interactions unseen_cultures communities next_cultures"),
        ("gradient.toml", {}, "neighbours_and_pairs covariates next_cultures"),
        ("shares.csv", {"shares": True}, "shares"),
    ],
)
def test_each_design_gets_its_own_chapters_numbered_from_one(name, options, topics):
    (part,) = parts(name, **options)
    assert [topic(run.name) for run in part.runs] == topics.split()
    assert [run.number for run in part.runs] == list(range(1, len(part.runs) + 1))
    assert sorted(run.name for run in part.runs) == [run.name for run in part.runs]
    text = " ".join(cell.source for run in part.runs for cell in run.notebook.cells)
    assert ("willistoni" in text) == (name is None)
    assert ("appendix table 3" in text) == (name == "paramecium.toml")


def test_each_groups_chapters_follow_their_comparison():
    first, *groups = parts("groups.toml")
    assert [(run.number, run.name) for run in first.runs] == [(1, "01_group_comparison")]
    assert [[run.number for run in part.runs] for part in groups] == [[2, 3, 4, 5, 6, 7]] * 2


def test_the_founding_chapters_still_take_a_series_by_themselves(tmp_path):
    for path in numbered(bundled_folder())[:6]:
        shutil.copy(path, tmp_path)
    (part,) = parts("series.csv", tmp_path)
    assert [run.name[:2] for run in part.runs] == ["01", "02", "03", "04", "06"]


def test_a_project_inside_a_folder_of_chapters_is_not_part_of_it(toys):
    toys.add("01_a", "# A")
    (toys.folder / "series").mkdir()
    toys.add("series/01_b", "# B")
    assert [each.name for each in read_chapters(toys.folder)] == ["01_a", "01_b"]
    (toys.folder / "series" / "study.toml").touch()
    assert [each.name for each in read_chapters(toys.folder)] == ["01_a"]
