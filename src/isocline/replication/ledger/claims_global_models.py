"""The claims of Gilpin & Ayala 1973, paraphrased. Model A is model 7, and model B is model 5."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import stdtrit

from isocline.dynamics import Community
from isocline.fitting import fit
from isocline.replication import entries, sources
from isocline.replication.entries import Entry
from isocline.replication.ledger.analysis import GLOBAL_MODELS, Analysis, pair

claim, value = partial(entries.claim, GLOBAL_MODELS), partial(entries.value, GLOBAL_MODELS)


def printed_model_b() -> Community:
    """Model B with the parameters printed in Table 1."""
    rows = sources.published("gilpin_ayala1973_table1").query("model == 'B'").dropna()
    values = rows.pivot(index="species", columns="quantity", values="value")
    return Community.of("ayala-5", values.loc[list(sources.SPECIES)].to_dict("index"))


def global_models_claims(analysis: Analysis) -> Iterator[Entry]:
    replicates = analysis.data[19].n
    assert replicates is not None
    yield value("Text: replicates per vector", "17", float(replicates.mean()))

    table = sources.published("gilpin_ayala1973_table1").query("model == 'B'")
    printed = table.loc[table["quantity"] == "carrying capacity", "value"].to_numpy()
    implied = np.array(list(printed_model_b().carrying_capacities().values()))
    tenth = sources.published("ayala1973_table10").set_index("model")
    same = tenth.index[(tenth.filter(like="capacity") == printed).all(axis=1)]
    yield claim(
        "Table 1",
        f"model B's carrying capacities are {pair(printed, '.0f')}",
        f"its own printed parameters give {pair(implied, '.0f')}",
        np.allclose(implied, printed, 0.02),
        " ".join(f"These are the values of model {model} in Table X." for model in same),
    )
    for letter, model in (("A", 7), ("B", 5)):
        lowest, needed = (
            analysis.both(model, "lowest t"),
            stdtrit(analysis.fit(model).parts[0].residual_df, 0.995),
        )
        yield claim(
            "Text",
            f"every parameter of model {letter} is significant at the 99% level",
            f"lowest t {pair(lowest, '.2f')}; {needed:.2f} is needed",
            bool(lowest.min() > needed),
            "The printed errors are far smaller than those from the full covariance.",
        )
    mean = {model: analysis.both(model, "r2").mean() for model in (5, 7, 8, 9, 10, 11)}
    ours, near = (
        f"mean R² {pair([mean[7], mean[5]])}",
        max(abs(mean[k] - 0.95) for k in (5, 7)) < 0.01,
    )
    yield claim("Text", "models A and B both explain about 95%", ours, bool(near))
    gain = max(mean[model] for model in (8, 9, 10, 11)) - mean[5]
    text = "models with five or more parameters explain very little more"
    yield claim("Text", text, f"at most {gain:.3f} more than B", bool(gain < 0.02))
    thinned = analysis.data[19].select(analysis.data[19].initial[:, 0] < 2000)
    lead = abs(fit("ayala-7", thinned).parts[0].aicc - fit("ayala-5", thinned).parts[0].aicc)
    gaps = [
        a.aicc - b.aicc for a, b in zip(analysis.fit(7).parts, analysis.fit(5).parts, strict=True)
    ]
    yield claim(
        "Text",
        "accuracy and simplicity cannot choose between A and B",
        f"AICc of A less that of B: {pair(gaps, '.1f')}",
        bool(abs(sum(gaps)) < 4),
        f"B fits willistoni better, though without its two densest starts the gap is {lead:.1f}.",
    )
    beta = analysis.both(5, "beta")
    yield claim(
        "Text", "β of model B is negative for both species", pair(beta, ".6f"), bool(beta.max() < 0)
    )
    profiles = [analysis.fit(7).profile(name, "theta") for name in sources.SPECIES]
    ours = "95% profile intervals " + " and ".join(f"{p.low:.2f} to {p.high:.2f}" for p in profiles)
    yield claim("Table 1", "θ is below 1 for both species", ours, max(p.high for p in profiles) < 1)
    capacity, alpha = analysis.both(7, "K"), analysis.both(7, "alpha")
    limits = (capacity / alpha)[::-1]
    ours = f"K {pair(capacity, '.0f')}, against limits {pair(limits, '.0f')}"
    text = "model A meets the sufficient condition for coexistence"
    yield claim("Eq. 5", text, ours, bool((capacity < limits).all()))
    overlap = analysis.fit(7).profile("pseudoobscura", "alpha")
    ours = (
        f"α = {overlap.estimate:.2f}, 95% profile interval {overlap.low:.2f} to {overlap.high:.2f}"
    )
    yield claim(
        "Text",
        "willistoni has a small per-capita effect on pseudoobscura",
        ours,
        overlap.high < 0.5,
    )
    text = "model B cannot bend enough to give some other pairs' equilibria"
    yield claim("Text", text, "no vectors are printed for those pairs", None)
    text = "θ is below 1 in most invertebrates and above 1 in vertebrates"
    yield claim("Text", text, "two species of fly cannot show this", None)
