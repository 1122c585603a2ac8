"""The chapters of a report share their fits."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import isocline
from isocline.fitting.store import STORE_VARIABLE, temporary_store

BH = "beverton-holt"


def intervals(data, seed=0, **method):
    fit = isocline.fit(BH, data, **method)
    if isinstance(fit, isocline.PairwiseFit):
        return fit.intervals(50, seed=seed)
    return fit.bootstrap(50, seed=seed).intervals()


@pytest.mark.parametrize("name", ["response.csv", "neighbourhoods.csv"])
def test_a_result_is_reused_only_for_the_same_question(name):
    data = isocline.read(isocline.example(name))
    questions = [
        {"data": data},
        {"data": data, "seed": 1},
        {"data": data, "error": "sqrt"},
        {"data": replace(data, final=2 * data.final)},
    ]
    expected = [intervals(**each) for each in questions]
    with temporary_store() as folder:
        stored = []
        for question, table in 2 * list(zip(questions, expected, strict=True)):
            pd.testing.assert_frame_equal(intervals(**question), table)
            stored.append(len(list(Path(folder).iterdir())))
    assert 0 < stored[0] < stored[1] < stored[2] < stored[3] == stored[-1]
    assert not Path(folder).exists()


def test_another_process_finds_the_fit():
    fit = "isocline.fit('theta', isocline.load_study().experiment)"
    with temporary_store() as folder:
        isocline.fit("theta", isocline.load_study().experiment)
        before = set(Path(folder).iterdir())
        script = (
            f"import isocline; import isocline.estimators.joint.search as s; del s._response; {fit}"
        )
        subprocess.run(
            [sys.executable, "-c", script], env=os.environ | {STORE_VARIABLE: folder}, check=True
        )
        assert set(Path(folder).iterdir()) == before
