"""Whether one fit is a special case of another, and the test of that."""

from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.solution import f_test
from isocline.models.definition import contains


def nested_rows(simple: FittedModel, full: FittedModel) -> list[dict]:
    """As `Comparison.nested_tests` has them. There are none unless `simple` is nested in `full`."""
    return [
        {
            "simpler": simple.name,
            "fuller": full.name,
            "species": ", ".join(big.species),
            **f_test(small, big),
            "regular": _regular(simple, full),
        }
        for small, big in (
            zip(simple.parts, full.parts, strict=True) if _nested(simple, full) else ()
        )
    ]


def _nested(simple: FittedModel, full: FittedModel) -> bool:
    if simple.step != full.step:
        return False
    if simple.parameterisation.lagged and not full.parameterisation.lagged:
        return False
    if simple.model == full.model:
        return full.parameterisation.lagged
    return contains(full.model, simple.model, len(full.species))


def _regular(simple: FittedModel, full: FittedModel) -> bool:
    small, big = simple.parameterisation.form, full.parameterisation.form
    drops_shaped_term = len(big.shapes) > len(small.shapes) and len(big.linear) > len(small.linear)
    return not drops_shaped_term and simple.parameterisation.lagged == full.parameterisation.lagged
