"""What must be said beside a ranking of fits, which come best first."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from isocline.cautions import Caution
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.method import DIFFERENCE, INTEGRATED
from isocline.inference.bootstrap import Shares
from isocline.policy import CONTENDER, LONG_STEP

_STRAIGHT, _CURVED = "lotka-volterra", "theta"


def dependence_on_step(
    fits: Sequence[FittedModel], shares_of: Callable[[list[FittedModel]], Shares]
) -> Iterator[Caution]:
    """Where the difference form and the integrated flow lead to other conclusions."""
    forms = {step: [fit for fit in fits if fit.step == step] for step in (DIFFERENCE, INTEGRATED)}
    if not forms[DIFFERENCE] or not fits[0].outcome:
        return
    if not forms[INTEGRATED]:
        flow = forms[DIFFERENCE][0]
        if (flow.ensemble.alone.return_rates() * flow.experiment.step > LONG_STEP).any():
            yield Caution(
                "Growth is taken to stay at its starting rate for the whole step, which is a long "
                "one. If the populations grow continuously, that bends the isoclines and can "
                "change the outcome: compare with --step both.",
                "long-step",
                "doubt",
            )
        return
    gap = forms[DIFFERENCE][0].aicc - forms[INTEGRATED][0].aicc
    verdict = "The data cannot choose between the two forms."
    if abs(gap) >= CONTENDER:
        favoured = "integrated" if gap > 0 else "difference"
        verdict = f"The data favour the {favoured} form, by {abs(gap):.0f} AICc units."
    curved = {step: _curved(each) for step, each in forms.items()}
    if None not in curved.values() and curved[DIFFERENCE] != curved[INTEGRATED]:
        bent, straight = ("in the difference form", "when the flow is integrated")
        if curved[INTEGRATED]:
            bent, straight = straight, bent
        text = f"The isoclines look curved {bent}, but not {straight}. {verdict}"
        yield Caution(text, "curvature-by-step")
    difference, integrated = map(shares_of, forms.values())
    if difference and integrated and _distance(difference, integrated) > 0.25:
        first, second = (next(iter(each.items())) for each in (difference, integrated))
        yield Caution(
            f"The outcome depends on how the step is crossed. The difference form gives "
            f"{first[1]:.0%} for '{first[0]}', and the integrated flow {second[1]:.0%} for "
            f"'{second[0]}'. {verdict}",
            "outcome-by-step",
        )


def _curved(fits: Sequence[FittedModel]) -> bool | None:
    aicc = {fit.model.name: fit.aicc for fit in fits}
    if _STRAIGHT not in aicc or _CURVED not in aicc:
        return None
    return aicc[_CURVED] < aicc[_STRAIGHT] - CONTENDER


def _distance(first: Mapping[str, float], second: Mapping[str, float]) -> float:
    return max(abs(first.get(key, 0) - second.get(key, 0)) for key in {*first, *second})
