"""What Ayala, Gilpin & Ehrenfeld 1973 say of each model, paraphrased.

The fits are in the difference form of their Eq. 4, as theirs were.
"""

from collections.abc import Iterator

import numpy as np

from isocline.dynamics import Community
from isocline.estimators.quantities import CAPACITY, EQUILIBRIUM
from isocline.notebook import listed
from isocline.replication import sources
from isocline.replication.entries import (
    CLOSE_R2,
    CLOSE_SHARE,
    NOT_REPRODUCED,
    Entry,
    claim,
    p_pair,
    pair,
    value,
)
from isocline.replication.ledger.refits import Refits
from isocline.replication.recomputed import measured_densities
from isocline.replication.regressions import regress
from isocline.theory.competition import fastest_growth


def claims(refits: Refits) -> list[Entry]:
    return [
        *_of_the_simpler_models(refits),
        *_of_the_competitors_effect(refits),
        *_of_models_5_and_8(refits),
        *_of_the_theta_model(refits),
        *_of_the_equilibrium(refits),
    ]


def _mean_r2(refits: Refits, *models: int) -> str:
    return listed(f"{refits.mean_r2(model):.3f} for model {model}" for model in models)


def _of_the_simpler_models(refits: Refits) -> Iterator[Entry]:
    worst = min(range(1, 12), key=refits.mean_r2)
    yield claim(
        "Sections 6 and 7",
        "Model 2",
        published="It fits worst of all.",
        ours=f"The lowest mean R² is {_mean_r2(refits, worst)}.",
        holds=worst == 2,
    )
    meaningful = sources.published("ayala1973_table3").set_index("model")["biological_meaning"]
    yield claim(
        "Table III and Section 7",
        "The meaning of model 2",
        published=f"Asked whether all its terms have a biological meaning, the table says "
        f"“{meaningful[2]}”. The text finds no clear one.",
        ours="The paper disagrees with itself. Our tables of its criteria follow Table III.",
        holds=None,
        cause="A judgement.",
    )
    item = "Section 6: mean R² of model 1"
    yield value("Section 6", item, "0.86", refits.mean_r2(1), quantity="R²")
    predicted, measured = refits.both(1, EQUILIBRIUM), refits.measured
    straight, curved = (refits.fit(model, step="integrated") for model in (1, 7))
    yield claim(
        "Section 6",
        "Lotka–Volterra's equilibrium",
        published="Model 1 predicts the measured equilibrium badly.",
        ours=f"In their difference form it predicts {pair(predicted, '.0f')}, against "
        f"{pair(measured, '.0f')}. Integrated over the week, it predicts "
        f"{pair(straight.ensemble.equilibrium[0], '.0f')}.",
        holds=np.linalg.norm(predicted - measured) > np.linalg.norm(measured) / 2,
    )
    p = {model: refits.p_values(1, model) for model in (5, 7)}
    yield claim(
        "Section 6",
        "Curved isoclines",
        published="One parameter more than Lotka–Volterra has, which bends the isoclines, gives "
        "a significantly better fit.",
        ours=f"In their difference form, F-tests give {p_pair(p[5])} for model 5, and "
        f"{p_pair(p[7])} for model 7. Integrating over the week cuts the lead of model 7 from "
        f"{refits.fit(1).aicc - refits.fit(7).aicc:.0f} to "
        f"{straight.aicc - curved.aicc:.0f} in AICc.",
        holds=max(p[5].max(), p[7].max()) < 0.05,
    )
    yield claim(
        "Section 6",
        "Model 3",
        published="It fits surprisingly well for a model of three parameters.",
        ours=f"Mean R² is {_mean_r2(refits, 3, 1, 7)}, which has four.",
        holds=2 * refits.mean_r2(3) > refits.mean_r2(1) + refits.mean_r2(7),
    )


def _of_the_competitors_effect(refits: Refits) -> Iterator[Entry]:
    mean, p = refits.mean_r2, refits.p_values(5, 11)
    yield claim(
        "Section 6",
        "The competitor's effect",
        published="Curvature in it is of little or no importance.",
        ours=f"Adding it and a joint term to model 5 makes model 11. F-tests give {p_pair(p)}.",
        holds=p.min() > 0.05,
    )
    yield claim(
        "Section 6",
        "Model 4",
        published="It fits better than models 6 and 9, and less well than 5, 7 and 8.",
        ours=f"Mean R² is {_mean_r2(refits, 6, 9, 4, 7, 5, 8)}.",
        holds=max(mean(6), mean(9)) < mean(4) < min(mean(5), mean(7), mean(8)),
    )
    t = max(refits.both(model, "t beta").max() for model in (10, 11))
    yield claim(
        "Section 6",
        "The joint term",
        published="In models 10 and 11 its significance is low.",
        ours=f"Its highest t-value is {t:.1f}, and their threshold is 2.",
        holds=t < 2,
    )
    crossings = refits.fit(6).equilibria()
    sampled = refits.data[19].initial.max(axis=0)
    near = [each for each in crossings if (list(each.densities.values()) < 2 * sampled).all()]
    yield claim(
        "Table X",
        "Model 6",
        published="It predicts no equilibrium.",
        ours=f"Its isoclines have {len(near) or 'no'} crossing within twice the densities sampled, "
        f"and {len(crossings) - len(near)} beyond.",
        holds=not near,
        otherwise=NOT_REPRODUCED,
    )


def _regrowing(refits: Refits, model: int) -> list[str]:
    """The species that, alone, would grow at a hundred times the highest density sampled."""
    crowded = np.diag(100 * refits.data[19].initial.max(axis=0))
    growth = np.diag(refits.fit(model).community.growth(crowded))
    return [name for name, rate in zip(sources.SPECIES, growth, strict=True) if rate > 0]


def _of_models_5_and_8(refits: Refits) -> Iterator[Entry]:
    regrowing = _regrowing(refits, 5)
    yield claim(
        "Section 6",
        "Model 5 at very high density",
        published="Since β is negative, it predicts that a crowded population grows again.",
        ours=f"It does so for {listed(regrowing) or 'neither species'}.",
        holds=len(regrowing) == 2,
    )
    capacities, scales = refits.both(5, CAPACITY), refits.both(5, "K")
    yield claim(
        "Section 6",
        "K in model 5",
        published="It is not the carrying capacity.",
        ours=f"K is {pair(scales, '.0f')}, and the capacities are {pair(capacities, '.0f')}.",
        holds=not np.allclose(scales, capacities, rtol=CLOSE_SHARE),
    )
    data = refits.data[19]
    limit = np.array([regress(8, data, own, 1e-6).r2 for own in (0, 1)])
    yield claim(
        "Section 6",
        "Model 8 and model 5",
        published="To second order they are the same model, and they fit about equally well.",
        ours=f"R² is {pair(refits.both(5, 'r2'))} for model 5 and {pair(refits.both(8, 'r2'))} "
        f"for model 8. As γ nears 0, model 8's becomes {pair(limit)}.",
        holds=np.allclose(limit, refits.both(5, "r2"), atol=1e-4)
        and abs(refits.mean_r2(8) - refits.mean_r2(5)) <= CLOSE_R2,
    )
    # Once the saturating term has levelled off, the sign of the term in N decides.
    scan = {gamma: regress(8, data, 0, gamma) for gamma in np.arange(1, 51) / 1e4}
    gamma = next(gamma for gamma, each in scan.items() if each.coefficients["K"] < 0)
    regrowing = _regrowing(refits, 8)
    yield claim(
        "Section 6",
        "Model 8 at very high density",
        published="Unlike model 5, it does not predict that a crowded population grows again.",
        ours=f"Our best fit grows again for {listed(regrowing) or 'neither species'}. Its γ is "
        f"{pair(refits.both(8, 'gamma'), '.5f')}, and a negative one makes the term grow without "
        "bound.",
        holds=not regrowing,
        otherwise=NOT_REPRODUCED,
        cause="Their parameters are not printed. The claim is true of the formula if r, K and γ "
        f"are positive, but for willistoni that takes a γ of {gamma:g} or more, where R² has "
        f"fallen to {scan[gamma].r2:.3f}.",
    )


def _of_the_theta_model(refits: Refits) -> Iterator[Entry]:
    theta, error = refits.fit(7), refits.total_error
    lowest, then = refits.both(7, "lowest t"), refits.errors_then(7)["t"].min()
    exponent = theta.profile("pseudoobscura", "theta")
    yield claim(
        "Section 6; also Gilpin & Ayala 1973, Table 1",
        "Significance in model 7",
        published="All its parameters are highly significant: at the 99% level, says the later "
        "paper.",
        ours=f"The lowest t-values are {pair(lowest, '.2f')}, against their threshold of 2. The "
        f"95% profile interval of θ for pseudoobscura lies between "
        f"{pair([exponent.low, exponent.high], '.2f')}.",
        holds=lowest.min() > 2,
        cause=f"With θ treated as known, as it seems to have been, no t-value is below {then:.1f}. "
        "So the terms of the model are needed, but r, α and θ trade off against each other.",
    )
    yield claim(
        "Section 6",
        "Total error",
        published="Model 7 predicts the long experiments somewhat better than model 5, and model "
        "5 better than 10 and 11.",
        ours=f"It is {listed(f'{error(k):.0f} for model {k}' for k in (7, 5, 10, 11))}. Gaps so "
        "small are within the doubt about each.",
        holds=error(7) < error(5) < min(error(10), error(11)),
    )
    order = sorted((k for k in range(1, 12) if np.isfinite(error(k))), key=error)
    yield claim(
        "Section 6",
        "The best predictions",
        published="They are those of models 7 and 8.",
        ours=f"By total error, the first four are models {listed(order[:4])}.",
        holds=set(order[:2]) == {7, 8},
        otherwise=NOT_REPRODUCED,
        cause="Our fit of model 8 is not theirs, whose parameters are not printed.",
    )
    yield claim(
        "Section 6",
        "The best model",
        published="All in all, it is model 7.",
        ours=f"Its total error ranks {1 + sum(error(k) < error(7) for k in range(1, 12))} of 11, "
        f"and its mean R² {1 + sum(refits.mean_r2(k) > refits.mean_r2(7) for k in range(1, 12))}.",
        holds=None,
        cause="A judgement, which weighs biological meaning as well as fit.",
    )
    peaks = [fastest_growth("theta", r=1, K=1, theta=power)[0] for power in (0.25, 4)]
    yield claim(
        "Section 7",
        "The meaning of θ",
        published="Growth is fastest below K/2 if θ is under 1, and above K/2 if it is over 1.",
        ours=f"For θ = 0.25 and 4 it is fastest at {pair(peaks, '.2f')} of K.",
        holds=peaks[0] < 0.5 < peaks[1],
        mathematical=True,
    )


def _of_the_equilibrium(refits: Refits) -> Iterator[Entry]:
    theta = refits.fit(7)
    intervals = theta.bootstrap().intervals()
    inside = [
        intervals.loc[key, "low"] <= density <= intervals.loc[key, "high"]
        for key, density in measured_densities().items()
    ]
    yield claim(
        "Section 4",
        "A kind of ergodic principle",
        published="The short experiments agree with the long ones, so an average over many "
        "bottles can stand for an average over time.",
        ours=f"Of the {len(inside)} densities measured over a year, {sum(inside)} lie in the 95% "
        "intervals of model 7. That supports it for these flies.",
        holds=all(inside),
    )
    stable = [each.stable for each in theta.equilibria()]
    yield claim(
        "Section 8",
        "The number of equilibria",
        published="There is one stable equilibrium of both species, and no sign of an unstable "
        "one.",
        ours=f"Model 7 has {stable.count(True)} stable and {stable.count(False)} unstable.",
        holds=stable == [True],
    )
    bent = {"r": 1, "K": 1, "theta": 0.3, "alpha": 0.5}
    found = Community.of("theta", {"a": bent, "b": bent}).equilibria()
    total = min(sum(each.densities.values()) for each in found if each.stable)
    yield claim(
        "Section 8",
        "Coexistence below the line",
        published="Other models than Lotka–Volterra allow a stable equilibrium below the line "
        "between the carrying capacities.",
        ours=f"Two species with θ = 0.3 and α = 0.5 settle at {total:.2f} of K between them.",
        holds=total < 1,
        mathematical=True,
    )
