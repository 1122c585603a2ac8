"""When the model of a resource joins a default comparison, to which nobody added it."""

from collections.abc import Sequence

import numpy as np

from isocline.data.experiment import Experiment, Series
from isocline.dynamics.equilibria import FEW_SPECIES
from isocline.fitting.designs.consumers import measured_resource
from isocline.fitting.method import SERIES, Method
from isocline.policy import AS_LIKELY_AS_NOT, DECISIVE_RESOURCE, FILLING
from isocline.results.resource_fit import ResourceFit
from isocline.results.result import Result

# Its work grows with the cube of a culture's counts, so a longer record waits to be asked.
_MOST_COUNTS = 150


def calls_for_a_resource(data: Experiment, method: Method) -> bool:
    """An option speaks of one; or else a few species are diluted, or fill up from small starts."""
    if method.estimator != SERIES or not isinstance(data, Series) or not method.filtered:
        return False
    if data.blocks or data.covariates or method.lag:
        return False
    if _is_asked(data):
        return True
    if (
        len(data.species) > FEW_SPECIES
        or max(c.counted.sum() for c in data.cultures) > _MOST_COUNTS
    ):
        return False
    totals = (np.nansum(each.counts, axis=1) for each in data.cultures)
    fills = np.mean([each.max() >= FILLING * each[0] for each in totals]) > 0.5
    return bool(data.transfers or data.removal or fills)


def joined(rivals: Sequence[Result], resource: ResourceFit) -> list[Result]:
    """It joins if it leads by far. If the mixtures agree with it, it need only lead where cultures
    were diluted, and be in the running where an option speaks of it. There it also stands in for
    models that know no effect between the species."""
    data = resource.experiment
    knowing = [fit for fit in rivals if len(fit.species) == 1 or np.triu(fit.known, 1).any()]
    if not rivals or (_is_asked(data) and not knowing):
        return [resource]
    needed = DECISIVE_RESOURCE
    if resource.more_is_shared < AS_LIKELY_AS_NOT:
        needed *= -1 if _is_asked(data) else not (data.transfers or data.removal)
    joins = min(fit.aicc for fit in rivals) - resource.aicc > needed
    return [*rivals, resource] if joins else [*rivals]


def _is_asked(data: Series) -> bool:
    return bool(data.under_transfer or measured_resource(data))
