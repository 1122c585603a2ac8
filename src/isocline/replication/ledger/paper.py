"""What Ayala, Gilpin & Ehrenfeld 1973 say of their data and their fitting, paraphrased."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, fdtrc

from isocline.fitting import fit
from isocline.notebook import listed
from isocline.replication import sources
from isocline.replication.entries import NOT_REPRODUCED, SCAN, Entry, claim, p_pair, pair, value
from isocline.replication.ledger.refits import Refits
from isocline.replication.printed import misprints, pair_coefficients
from isocline.replication.recomputed import properties
from isocline.replication.regressions import EXPONENTS, POINTS_COUNTED, optima, points_implied


def claims(refits: Refits) -> list[Entry]:
    return [
        *_of_the_eight_pairs(),
        *_of_the_long_experiments(refits),
        *_of_the_two_sets(refits),
        *_of_the_fitting(refits),
    ]


def _of_the_eight_pairs() -> Iterator[Entry]:
    pairs = pair_coefficients()
    above = int((pairs["product"] > 1).sum())
    clear = int((pairs["product"] - 2 * pairs["se"] > 1).sum())
    yield claim(
        "Section 1, Table I and Fig. 1",
        "Unconditional competition",
        published="Seven of eight coexisting pairs have α12·α21 above 1, and so settle below the "
        "line between their carrying capacities, which Lotka–Volterra forbids.",
        ours=f"So do {above} of the 8, and {clear} by more than two standard errors.",
        holds=above == 7,
    )
    first, second = sources.data_table(1).query("pair == 8")["alone"]
    for name, printed, ours in (
        ("α12", "0.33", pairs.loc[8, "α₁₂"]),
        ("α21", "1.22", pairs.loc[8, "α₂₁"]),
        ("K1/K2", "0.60", first / second),
        ("K2/K1", "1.66", second / first),
    ):
        yield value("Table I", f"Table I, pair 8: {name}", printed, ours, quantity="parameter")


def _of_the_long_experiments(refits: Refits) -> Iterator[Entry]:
    together = refits.observed.equilibrium
    share = 100 * together["pseudoobscura"] / sum(together.values())
    yield value("Section 3", "Section 3: per cent pseudoobscura at equilibrium", "38", share)
    p = []
    for name in sources.SPECIES:
        rows = sources.data_table(4).query(f"species == '{name}' and population != 'mean'")
        weights = rows["total_se"] ** -2.0
        gaps = rows["total"] - np.average(rows["total"], weights=weights)
        p.append(chdtrc(len(rows) - 1, weights @ gaps**2))
    yield claim(
        "Section 3, Table IV",
        "The three mixed populations",
        published="They do not differ significantly, and can be treated as replicates.",
        ours=f"A χ² test of their means gives {p_pair(p)}.",
        holds=min(p) > 0.05,
    )
    yield claim(
        "Section 3, Fig. 2",
        "Frequencies over time",
        published="From three mixtures the frequencies converge quickly, and from about day 90 "
        "they swing around one value.",
        ours="The weekly counts are in the figure only, which our copy lacks.",
        holds=None,
    )


def _of_the_two_sets(refits: Refits) -> Iterator[Entry]:
    wrong = misprints()
    yield claim(
        "Table VI",
        "Totals and their errors",
        published="Each total is the survivors plus the recruits.",
        ours=f"In our copy {len(wrong)} entries are impossible. "
        + " ".join(
            f"In row {row.row}, {row.entry} is {row.printed:g} where the parts give {row.possible}."
            for row in wrong.itertuples()
        ),
        holds=wrong.empty,
        otherwise=SCAN,
        cause="We have machine-read text, and have not seen the page.",
    )

    both = refits.data[32]
    later = np.array([label.startswith("Table VII") for label in both.labels])
    apart, p = [fit("theta", both.select(rows)) for rows in (later, ~later)], []
    for own, part in enumerate(refits.fit(7, 32).parts):
        left = sum(each.parts[own].objective for each in apart)
        df = sum(each.parts[own].residual_df for each in apart)
        extra = part.residual_df - df
        p.append(fdtrc(extra, df, (part.objective - left) / extra / (left / df)))
    common = (1, 4, 5, 6, 8, 9, 10, 11)
    r2 = {n: np.array([refits.both(model, "r2", n) for model in common]) for n in (19, 32)}
    higher = r2[19] > r2[32]
    yield claim(
        "Section 6",
        "The two sets of short experiments",
        published="R² is lower for every model on 32 points than on 19, which indicates that the "
        "two sets are not mutually consistent.",
        ours=f"It is lower in {higher.sum()} of {higher.size} cases. Model 7 fits the sets better "
        f"apart than together ({p_pair(p)}), with Table VI as in our copy.",
        holds=higher.all() and min(p) < 0.025,
    )
    moved = (r2[19].argsort(axis=0) != r2[32].argsort(axis=0)).sum(axis=0)
    yield claim(
        "Section 6",
        "The order of the models",
        published="By R² it is the same on 32 points as on 19, but for one swap in willistoni.",
        ours=f"Of {len(common)} models, {moved[0] or 'none'} change places for willistoni and "
        f"{moved[1] or 'none'} for pseudoobscura.",
        holds=moved[0] <= 2 and moved[1] == 0,
        otherwise=NOT_REPRODUCED,
        cause="Several models are almost tied.",
    )


def _of_the_fitting(refits: Refits) -> Iterator[Entry]:
    derived, printed = properties(), sources.published("ayala1973_table3") == "yes"
    for ours, theirs, item, text in (
        (
            "contains Lotka–Volterra",
            "contains_lotka_volterra",
            "Special cases",
            "Every model but 2 and 3 has Lotka–Volterra as a special case.",
        ),
        (
            "linear regression suffices",
            "linear",
            "Linear regressions",
            "Every model but 7, 8 and 9 can be fitted by linear regression.",
        ),
    ):
        others = listed(k for k, has in enumerate(derived[ours], 1) if not has)
        yield claim(
            "Table III",
            item,
            published=text,
            ours=f"From the formulas, the exceptions are {others}.",
            holds=derived[ours].tolist() == printed[theirs].tolist(),
            mathematical=True,
        )
    fitted = [model for model in (2, 3, 7) if refits.fitted(model, 32)]
    yield claim(
        "Section 5, Table VIII",
        "Models that would not fit",
        published="Their programs failed on models 2, 3 and 7 when points with a density of zero "
        "were included.",
        ours=f"We can fit models {listed(fitted)} there. Model 2 holds the logarithm of zero.",
        holds=None,
        cause="A report of their own programs, which we do not have.",
    )
    agree: dict[bool, list[bool]] = {False: [], True: []}
    for row in sources.published("ayala1973_table9").dropna().itertuples():
        place = int(refits.statistics(row.model)[row.species, "weakest"][0])
        weakest = refits.fit(row.model).model.parameters[place]
        agree[row.model in EXPONENTS].append(weakest == row.least_significant)
    linear, searched = (f"{sum(each)} of {len(each)}" for each in agree.values())
    yield claim(
        "Table IX",
        "Least significant parameters",
        published="The table names one for each model and species.",
        ours=f"We find the same one in {linear} cases among the linear models, and in {searched} "
        "among models 7, 8 and 9.",
        holds=all(map(all, agree.values())),
        otherwise=NOT_REPRODUCED,
        cause="Our t-values allow for doubt about the exponents, and theirs seem not to.",
    )
    implied = points_implied()
    least, most = implied["least"].max(), implied["most"].min()
    yield claim(
        "Table IX",
        "The points behind the t-values",
        published="The statistics are those of 19 points.",
        ours="When a model adds one term to model 1, its t-value, the two values of R² and the "
        f"number of points are tied together. All {len(implied)} such entries, as printed, need "
        f"between {least:.1f} and {most:.1f} points.",
        holds=least <= 19 <= most,
        cause=f"The t-values count all {POINTS_COUNTED} points, and so are too large.",
    )
    data = refits.data[19]
    counts = [optima(model, data, own) for model in (7, 8, 9) for own in (0, 1)]
    yield claim(
        "Section 5",
        "The search for exponents",
        published="For models 7, 8 and 9 the fit had a single summit.",
        ours=f"A scan of the exponent, over both signs, finds just one in {counts.count(1)} of "
        f"the {len(counts)} fits.",
        holds=set(counts) == {1},
    )
    assert data.se is not None and data.n is not None
    changes = ((data.final - data.initial) ** 2 / (data.n * data.se**2)).sum(axis=0)
    ceiling = 1 - (1 / data.n).sum(axis=0) / changes
    yield claim(
        "Section 5",
        "A ceiling on R²",
        published="Experimental error appeared to keep R² from passing about 0.95, since models "
        "larger than those listed did no better.",
        ours=f"The largest listed model reaches {pair(refits.both(11, 'r2'))}. Scatter among "
        f"replicate bottles alone would allow {pair(ceiling)}.",
        holds=None,
        cause="The larger models are not printed, and error shared by a batch of bottles, which "
        "would lower the ceiling, was not measured.",
    )
