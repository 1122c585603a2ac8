"""Where a verdict rests on a prior, and not on the data."""

from collections.abc import Iterator, Sequence

from isocline.cautions import Caution
from isocline.data.wording import listing
from isocline.inference.posterior import Posterior
from isocline.policy import UNINFORMED


def resting_on_priors(posteriors: Sequence[Posterior], overturned: bool) -> Iterator[Caution]:
    """`overturned` says that the prior moves the fit far from its optimum, to another outcome."""
    found = [each for each in posteriors if each.modes]
    vague = [
        meaning
        for each in found
        for prior, spreads in zip(each.priors, each.trait_spreads, strict=True)
        for meaning, spread in zip(prior.meanings, spreads, strict=False)
        if spread > UNINFORMED
    ]
    if overturned:
        yield Caution(
            "The leading model fits best with values that are seldom seen in cultures, and that "
            "have another outcome. The verdict rests on a prior that holds it back from them.",
            "rests-on-prior",
            "doubt",
        )
    elif vague:
        yield Caution(
            f"The data say little about {listing(vague, 3, quote=False)}, so there the verdict "
            "rests on a prior.",
            "rests-on-prior",
        )
