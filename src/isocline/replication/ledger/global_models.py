"""The claims of Gilpin & Ayala 1973, paraphrased. Model A is model 7, and model B is model 5.

The paper has no numbered sections, so a claim is placed by the equation or table nearest to it.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from isocline.dynamics import Community
from isocline.replication import sources
from isocline.replication.entries import CLOSE_R2, Entry, claim, p_pair, pair, value
from isocline.replication.ledger.refits import Refits


def printed_model_b() -> Community:
    """Model B of Gilpin & Ayala (1973).

    Returns the two flies, with the parameters printed in that paper's Table 1.
    """
    rows = sources.published("gilpin_ayala1973_table1").query("model == 'B'").dropna()
    values = rows.pivot(index="species", columns="quantity", values="value")
    return Community.of("ayala-5", values.loc[list(sources.SPECIES)].to_dict("index"))


def claims(refits: Refits) -> list[Entry]:
    replicates = refits.data[19].n
    assert replicates is not None
    mean = value("With Fig. 1", "Replicates per vector", "17", float(replicates.mean()))
    return [mean, *_of_model_b(refits), *_of_the_choice(refits), *_of_model_a(refits)]


def _of_model_b(refits: Refits) -> Iterator[Entry]:
    table = sources.published("gilpin_ayala1973_table1").query("model == 'B'")
    printed = table.loc[table["quantity"] == "carrying capacity", "value"].to_numpy()
    implied = np.array(list(printed_model_b().carrying_capacities().values()))
    tenth = sources.published("ayala1973_table10").set_index("model")
    same = tenth.index[(tenth.filter(like="capacity") == printed).all(axis=1)]
    yield claim(
        "Table 1",
        "Model B's predictions",
        published=f"Its carrying capacities are {pair(printed, '.0f')}.",
        ours=f"Its own printed parameters give {pair(implied, '.0f')}.",
        holds=np.allclose(implied, printed, rtol=0.02),
        cause=" ".join(
            f"The printed predictions are those of model {model} in Table X." for model in same
        ),
    )
    lowest, needed = refits.both(5, "lowest t"), stdtrit(refits.fit(5).parts[0].residual_df, 0.995)
    yield claim(
        "After Eq. 4",
        "Significance in model B",
        published="All its parameters are significant at the 99% level.",
        ours=f"The lowest t-values are {pair(lowest, '.2f')}, where {needed:.2f} is needed.",
        holds=lowest.min() > needed,
    )
    beta = refits.both(5, "beta")
    yield claim(
        "After Eq. 4",
        "Cooperation in model B",
        published="Its β is negative for both species, which would mean that the flies help each "
        "other more as they crowd.",
        ours=f"β is {pair(beta, '.6f')}.",
        holds=beta.max() < 0,
    )
    yield claim(
        "After Eq. 4",
        "Model B and the other pairs",
        published="Its isoclines cannot bend far enough to give some equilibria that were seen.",
        ours="No vectors are printed for those pairs.",
        holds=None,
    )


def _of_the_choice(refits: Refits) -> Iterator[Entry]:
    a, b = refits.mean_r2(7), refits.mean_r2(5)
    gain = max(map(refits.mean_r2, (8, 9, 10, 11))) - b
    yield claim(
        "After Eq. 4",
        "Explained variance",
        published="Models A and B both explain about 95%, and larger models very little more.",
        ours=f"Mean R² is {pair([a, b])}. No larger model adds more than {gain:.3f} to B's.",
        holds=max(abs(a - 0.95), abs(b - 0.95), gain) < CLOSE_R2,
    )
    errors = [refits.total_error(model) for model in (7, 5)]
    a_is_better = [*(refits.both(7, "r2") > refits.both(5, "r2")), errors[0] < errors[1]]
    yield claim(
        "After Eq. 4",
        "A against B",
        published="Simplicity, generality and accuracy cannot choose between them.",
        ours="Both have four parameters and contain Lotka–Volterra. R² is "
        f"{pair(refits.both(7, 'r2'))} for A, and {pair(refits.both(5, 'r2'))} for B. Total error "
        f"is {pair(errors, '.0f')}. So A is the more accurate on {sum(a_is_better)} of these 3.",
        holds=any(a_is_better) and not all(a_is_better),
    )


def _of_model_a(refits: Refits) -> Iterator[Entry]:
    highest, integrated = (
        [theta.profile(name, "theta").high for name in sources.SPECIES]
        for theta in (refits.fit(7), refits.fit(7, step="integrated"))
    )
    yield claim(
        "Table 1",
        "θ of the flies",
        published="It is below 1 for both species.",
        ours=f"In their difference form, the 95% profile intervals end at {pair(highest, '.2f')}. "
        f"Integrated over the week, they end at {pair(integrated, '.2f')}.",
        holds=max(highest) < 1,
    )
    yield claim(
        "With Fig. 2",
        "θ of other animals",
        published="They believe that it is generally below 1 in invertebrates, and suggest that "
        "it is above 1 in vertebrates.",
        ours="Two species of fly cannot show this.",
        holds=None,
    )
    random, outcomes = np.random.default_rng(0), []
    for _ in range(30):
        capacity, shape, margin = random.uniform([0.5, 0.2, 0.1], [2.0, 4.0, 0.95], (2, 3)).T
        alpha = margin * capacity / capacity[::-1]
        drawn = {
            name: {"r": 1, "K": capacity[own], "theta": shape[own], "alpha": alpha[own]}
            for own, name in enumerate("ab")
        }
        outcomes.append(Community.of("theta", drawn).outcome())
    yield claim(
        "Eq. 5",
        "A condition for coexistence",
        published="Under model A, whatever θ is, two species coexist if they meet the conditions "
        "of Lotka–Volterra.",
        ours=f"Of {len(outcomes)} random pairs that meet them, with θ from 0.2 to 4, "
        f"{outcomes.count('coexistence')} coexist.",
        holds=set(outcomes) == {"coexistence"},
        mathematical=True,
    )
    capacity, shape, alpha, density = (
        refits.both(7, name)[1] for name in ("K", "theta", "alpha", "equilibrium")
    )
    ratio = alpha / (shape * (density / capacity) ** (shape - 1))
    yield claim(
        "After Eq. 5",
        "α as niche overlap",
        published="If the low α is taken to measure overlap, the niche of willistoni covers only "
        "9% of that of pseudoobscura.",
        ours=f"α is {alpha:.2f}, but it shrinks with θ. At the equilibrium, one willistoni slows "
        f"pseudoobscura {ratio:.2f} times as much as one of its own kind does.",
        holds=None,
        cause="The claim is conditional, and no use of resources was measured.",
    )
    yield claim(
        "After Eq. 5",
        "A community matrix",
        published="Since competition between the species is linear, one number for each pair of "
        "species may describe a whole community.",
        ours="For these two flies we find no clear curvature in the competitor's effect either "
        f"({p_pair(refits.p_values(5, 11))}).",
        holds=None,
        cause="Whether effects add up can be seen only with a third species.",
    )
