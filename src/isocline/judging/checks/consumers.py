"""Whether a resource is all that the species share, and whether the data reach the regime."""

from collections.abc import Iterator

import numpy as np

from isocline.cautions import Caution
from isocline.data.wording import listing, quoted
from isocline.estimators.consumers import Consumers
from isocline.policy import AS_LIKELY_AS_NOT, SURE

# A census shows the pace of growth if the culture has used less than this share of its resource.
_EARLY = 0.5


def consumer_warnings(fit: Consumers) -> Iterator[Caution]:
    series = fit.experiment
    if not fit.closed_form(fit.estimates[None]).renewed:
        yield Caution(
            f"Under {fit.name} growth stops because the resource runs out, and a batch that is "
            "never renewed has no long run. Name a regime with --under-transfer EVERY,FRACTION, or "
            "the dilution rate that these cultures had with --removal.",
            "resource-not-renewed",
            "withhold",
        )
    if not fit.converged:
        yield Caution("The search did not converge.", "not-converged", "withhold")
    yield from _of_the_mixtures(fit) if len(fit.species) > 1 else ()
    yield from _of_the_regime(fit) if series.under_transfer else ()
    if unused := [column for column in series.resources if column != fit.resource]:
        yield Caution(
            f"{listing(unused)} was not fitted: the model has one resource, which must fall.",
            "resource-unused",
        )
    level = f"the first reading of {quoted(fit.resource)}" if fit.resource else "one level"
    yield Caution(
        f"{fit.name} assumes that the species compete only for one resource, which fresh medium "
        f"holds at {level}, and that the medium was fresh at time 0.",
        "one-resource",
    )


def _of_the_mixtures(fit: Consumers) -> Iterator[Caution]:
    if (chance := fit.more_is_shared) > 1 - SURE:
        yield Caution(
            "The mixtures leave a probability of "
            f"{'over 99%' if chance > 0.99 else f'{chance:.0%}'} that something else acts between "
            "the species, such as a second resource or a toxin."
            + " The outcomes allow for that."
            * (chance < SURE),
            "more-is-shared",
            "withhold" if chance >= SURE else "doubt" if chance > AS_LIKELY_AS_NOT else "note",
        )
    present = fit.follower.censuses.arrivals >= 0
    if len(np.unique(present, axis=0)) == len(present):
        yield Caution(
            "No culture has a replicate, so an effect of one species on another could pass for a "
            "chance difference between cultures.",
            "no-replicates",
            "doubt",
        )
    if not (present.T @ present).all():
        yield Caution(
            "Species that never shared a culture are predicted from their growth apart. That holds "
            "only if the resource is all that they share, which a mixture would test.",
            "never-mixed",
            "doubt",
        )


def _of_the_regime(fit: Consumers) -> Iterator[Caution]:
    data, wanted = fit.follower.censuses, fit.experiment.under_transfer
    if wanted is None or wanted == fit.experiment.transfers:
        return
    ages = data.ages[data.nodes, data.species] + np.diff(data.times, prepend=0)[data.nodes]
    ages = np.where(data.nodes > data.arrivals[data.cultures, data.species], ages, 0)
    left = fit.follower.levels(fit.slots[None])[0, :, -1]
    early = (ages > 0) & (left[data.nodes] > _EARLY)
    unseen = [
        what
        for what, applies in {
            "it starves": fit.experiment.removal or wanted.every > 1.001 * ages.max(),
            "it starts to grow": len(set(data.species[early])) < len(fit.species),
        }.items()
        if applies
    ]
    if unseen:
        yield Caution(
            f"Under these transfers it matters what each species does as {' and as '.join(unseen)}"
            ", and the censuses do not cover all of that.",
            "regime-not-covered",
            "doubt",
        )
