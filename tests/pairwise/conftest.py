import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from isocline.cli import main

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="session")
def case():
    return lambda name: next(FIXTURES.glob(f"*/{name}"))


@pytest.fixture
def fitted(capsys):
    """What `isocline fit --json` prints."""

    def run(*words):
        assert main(["fit", *map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture(scope="session")
def meadow():
    """Beverton-Holt neighbourhoods with lognormal scatter, and a column per species."""

    def simulated(effects, individuals=40, noise=0.2, seed=0):
        random, count = np.random.default_rng(seed), len(effects)
        focal = np.repeat(np.arange(count), individuals)
        counts = random.poisson(2 * random.exponential(1, (len(focal), count)))
        mean = 100 / (1 + np.sum(np.asarray(effects)[focal] * counts, axis=1))
        names = np.array([f"sp{k}" for k in range(count)])
        seeds = mean * random.lognormal(0, noise, len(focal))
        return pd.DataFrame(counts, columns=names).assign(focal=names[focal], seeds=seeds)

    return simulated
