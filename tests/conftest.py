import gc
import json
import os
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from importlib import import_module
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import isocline
from isocline.cli import main
from isocline.fitting.store import STORE_VARIABLE
from isocline.models import AYALA
from isocline.processes import loading_libraries
from isocline.report.kernels import warm_kernels

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# The notebooks of past releases have no outputs for nbval to compare.
collect_ignore = ["fixtures"]

SHARED = Path(__file__).parents[2] / "shared"
FIXTURES = Path(__file__).parent / "fixtures"
# The simulations with known truth are shared with the benchmarks.
sys.path[:0] = [str(FIXTURES.parents[1] / "benchmarks"), str(FIXTURES.parent / "fitting")]

# These go first, in this order, so that no core is left with a long file at the end.
LONG = [
    "test_releases.py", "test_installed.py", "test_own_data.py", "test_foreign_cultures.py",
    "test_calibration.py", "test_plans.py", "test_docs.py", "test_many_species.py",
    "04_equilibrium_comparison.ipynb", "test_consumers.py", "test_one_verdict.py",
    "test_hard_cases.py", "test_posterior.py", "test_build.py", "test_browser.py",
]  # fmt: skip
# The workers of one run find their common store of fits by this variable.
SESSION_STORE = "ISOCLINE_TEST_STORE"
_session = ExitStack()


def pytest_configure(config):
    config.add_cleanup(_session.close)
    with loading_libraries():
        import_module("isocline.public")
    config.option.loadscopereorder = False  # or xdist puts the files with most tests first
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="isocline-tests-", ignore_cleanup_errors=True)
        os.environ[SESSION_STORE] = _session.enter_context(folder)
    if config.getoption("nbval_current_env", False):
        _run_nbval_as_a_report_would()


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(LONG)}
    # The other notebooks come next: their files are longer than most.
    items.sort(key=lambda item: (places.get(item.path.name, len(LONG)), item.path.suffix == ".py"))
    gc.freeze()  # What has been loaded need not be searched for garbage again and again.


@cache
def _template():
    return _session.enter_context(warm_kernels())


def _run_nbval_as_a_report_would():
    import nbval.kernel

    class Manager(nbval.kernel.KernelManager):
        def start_kernel(self, **arguments):
            self.provisioner = _template() and _template().provisioner(self)
            variables = os.environ | {STORE_VARIABLE: os.environ[SESSION_STORE]}
            super().start_kernel(**arguments, env=variables)

    nbval.kernel.KernelManager = Manager


@pytest.fixture(scope="session")
def loaded_kernels():
    """From here on, the reports of this process need not each load the libraries."""
    _template()


@pytest.fixture
def shared_fits(monkeypatch):
    """Each fit is made once in a run. Not for a test that alters, times or repeats the fitting."""
    monkeypatch.setenv(STORE_VARIABLE, os.environ[SESSION_STORE])


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("../shared, which holds other people's data and papers, is absent")
    return SHARED


@pytest.fixture(scope="session")
def flies():
    return isocline.load_study().experiment


@pytest.fixture(scope="session")
def fits(flies):
    return isocline.compare(AYALA, flies)


@pytest.fixture(scope="session")
def simulate():
    """A response table from a NumPy function of (own density, other density, species)."""

    def simulated(
        final, noise=0.0, seed=0, levels=(0, 5, 15, 40, 70, 100), replicates=1, names="ab"
    ):
        random = np.random.default_rng(seed)
        starts = np.repeat([(x, y) for x in levels for y in levels if x or y], replicates, axis=0)
        table = {f"initial_{name}": starts[:, own] for own, name in enumerate(names)}
        for own, name in enumerate(names):
            with np.errstate(all="ignore"):
                mean = final(1.0 * starts[:, own], 1.0 * starts[:, 1 - own], own)
            mean = mean * (1 + noise * random.standard_normal(len(starts)))
            table[f"final_{name}"] = np.where(starts[:, own] > 0, mean, 0)
        return pd.DataFrame(table)

    return simulated


@pytest.fixture(scope="session")
def contest(simulate):
    """Lotka-Volterra data with r = 0.4, K = 80 and the given competition coefficients."""

    def table(alphas, **more):
        return simulate(lambda n, m, own: n + 0.4 * n * (1 - (n + alphas[own] * m) / 80), **more)

    return table


@pytest.fixture(scope="session")
def five():
    """A truth, the comparison on 24 of its cultures, and 20 cultures more."""
    from community_truths import Truth, mixtures, simulate

    random = np.random.default_rng(5)
    truth = Truth.draw(5, random)
    data = isocline.read(simulate(truth, mixtures(5, 44, random, (2, 4)), random))
    return truth, isocline.compare(None, data.select(np.arange(24))), data.select(np.arange(24, 44))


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
