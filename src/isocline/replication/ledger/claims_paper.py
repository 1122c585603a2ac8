"""What Ayala, Gilpin & Ehrenfeld 1973 say of their data and their fitting, paraphrased."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import chdtrc, fdtrc

from isocline.fitting import fit
from isocline.fitting.response.result import ResponseFit
from isocline.fitting.response.search import valleys
from isocline.replication import entries, sources
from isocline.replication.criteria import properties
from isocline.replication.entries import Entry
from isocline.replication.ledger.analysis import PAPER, Analysis, p_pair, pair
from isocline.replication.misprints import misprints
from isocline.replication.pairs import pair_coefficients

claim, value = partial(entries.claim, PAPER), partial(entries.value, PAPER)


def paper_claims(analysis: Analysis) -> Iterator[Entry]:
    yield from _of_the_data(analysis)
    yield from _of_the_fitting(analysis)


def _of_the_data(analysis: Analysis) -> Iterator[Entry]:
    pairs, table = pair_coefficients(), sources.data_table(1)
    above = int((pairs["product"] > 1).sum())
    clear = int((pairs["product"] - 2 * pairs["se"] > 1).sum())
    ours = f"{above} of 8; {clear} by more than two standard errors"
    yield claim("Table I", "α12·α21 exceeds 1 in seven of eight pairs", ours, above == 7)
    below = int(((table["together"] / table["alone"]).groupby(table["pair"]).sum() < 1).sum())
    text = "seven equilibria lie below the line between the carrying capacities"
    yield claim("Fig. 1", text, f"{below} of 8", below == 7)
    capacities = table.loc[table["pair"] == 8, "alone"].to_numpy()
    yield value("Table I, pair 8: α12", "0.33", pairs.loc[8, "α₁₂"], quantity="parameter")
    yield value("Table I, pair 8: α21", "1.22", pairs.loc[8, "α₂₁"], quantity="parameter")
    yield value(
        "Table I, pair 8: K1/K2", "0.60", capacities[0] / capacities[1], quantity="parameter"
    )
    yield value(
        "Table I, pair 8: K2/K1", "1.66", capacities[1] / capacities[0], quantity="parameter"
    )

    together = analysis.observed.equilibrium
    share = 100 * together["pseudoobscura"] / sum(together.values())
    yield value("Section 3: per cent pseudoobscura at equilibrium", "38", share)
    p = []
    for name in sources.SPECIES:
        rows = sources.data_table(4).query(f"species == '{name}' and population != 'mean'")
        weights = rows["total_se"] ** -2.0
        p.append(
            chdtrc(2, weights @ (rows["total"] - np.average(rows["total"], weights=weights)) ** 2)
        )
    text = "the three mixed populations do not differ significantly"
    yield claim("Table IV", text, f"χ² test, p {p_pair(np.array(p))}", bool(min(p) > 0.05))
    text = "the three mixtures converge by about day 90"
    yield claim("Fig. 2", text, "the weekly counts are not printed", None)
    wrong = misprints()
    ours = "; ".join(
        f"row {r.row}: {r.entry} {r.printed:g}, possible {r.possible}" for r in wrong.itertuples()
    )
    text = "each total, with its error, follows from survivors and recruits"
    yield claim("Table VI", text, ours or "all do", wrong.empty, "Misprints.")

    both, later = analysis.data[32], np.array(["Table VII" in x for x in analysis.data[32].labels])
    pooled, apart = (
        analysis.fit(7, 32),
        [fit("theta", both.select(rows)) for rows in (later, ~later)],
    )
    p = []
    for own, part in enumerate(pooled.parts):
        left = sum(each.parts[own].objective for each in apart)
        freedom = sum(each.parts[own].residual_df for each in apart)
        extra = part.residual_df - freedom
        p.append(fdtrc(extra, freedom, (part.objective - left) / extra / (left / freedom)))
    ours = f"model 7 fitted apart against together, misprints included: p {p_pair(np.array(p))}"
    text = "the two sets of short experiments disagree"
    yield claim("Section 6", text, ours, bool(min(p) < 0.025))


def _of_the_fitting(analysis: Analysis) -> Iterator[Entry]:
    derived, printed = properties(), sources.published("ayala1973_table3") == "yes"
    for ours, theirs, text in (
        ("contains Lotka–Volterra", "contains_lotka_volterra", "all but 2 and 3 contain model 1"),
        ("linear regression suffices", "linear", "all but 7, 8 and 9 are linear regressions"),
    ):
        others = ", ".join(str(k) for k, has in enumerate(derived[ours], 1) if not has)
        yield claim(
            "Table III",
            text,
            f"all but {others}",
            derived[ours].tolist() == printed[theirs].tolist(),
        )
    for model in (2, 3, 7):
        fitted = analysis.fitted(model, 32)
        ours = f"R² {pair(analysis.both(model, 'r2', 32))}" if fitted else "log 0 is undefined"
        cause = "The model can be fitted. Why the 1973 programs failed cannot be checked."
        text = f"model {model} could not be fitted to all 32 points"
        yield claim("Table VIII", text, ours, None if fitted else True, cause)
    common = (1, 4, 5, 6, 8, 9, 10, 11)
    r2 = {n: np.array([analysis.both(model, "r2", n) for model in common]) for n in (19, 32)}
    higher = int((r2[19] > r2[32]).sum())
    yield claim(
        "Section 6",
        "R² is higher on 19 points than on 32",
        f"in {higher} of 16 cases",
        higher == 16,
    )
    moved = (r2[19].argsort(axis=0) != r2[32].argsort(axis=0)).sum(axis=0)
    text = "the ranks by R² are the same on both, but for one swap in willistoni"
    ours = f"{pair(moved, 'd')} of 8 models change places"
    yield claim(
        "Section 6",
        text,
        ours,
        bool(moved[0] <= 2 and moved[1] == 0),
        "Several models are almost tied.",
    )
    agree = total = 0
    for row in sources.published("ayala1973_table9").dropna().itertuples():
        if not analysis.fit(row.model).parameterisation.form.shapes:
            weakest = int(analysis.statistics(row.model)[row.species, "weakest"][0])
            agree += analysis.fit(row.model).model.parameters[weakest] == row.least_significant
            total += 1
    text = "the least significant parameter of each linear model is as listed"
    yield claim("Table IX", text, f"in {agree} of {total} cases", agree == total)

    counts = {
        model: [valleys(problem) for problem in _response(analysis, model).problems]
        for model in (7, 8, 9)
    }
    ours = "; ".join(f"model {model}: {pair(each, 'd')}" for model, each in counts.items())
    single = all(each == [1, 1] for each in counts.values())
    cause = "The exponent has further optima within our search, which allows either sign."
    yield claim(
        "Section 5",
        "models 7, 8 and 9 each have a single optimum",
        f"optima of {ours}",
        single,
        cause,
    )
    data = analysis.data[19]
    assert data.se is not None and data.n is not None
    ceiling = 1 - (1 / data.n).sum(axis=0) / (
        (data.final - data.initial) ** 2 / (data.n * data.se**2)
    ).sum(axis=0)
    text = "experimental error keeps R² from rising above about 0.95"
    ours = f"replicate error alone would allow {pair(ceiling)}"
    yield claim(
        "Section 5",
        text,
        ours,
        bool(ceiling.max() < 0.96),
        "The means scatter more than their standard errors allow.",
    )


def _response(analysis: Analysis, model: int) -> ResponseFit:
    found = analysis.fit(model)
    assert isinstance(found, ResponseFit)
    return found
