"""What must be said of a fit to shares alone."""

from isocline.cautions import Caution

LIMITS = (
    Caution(
        "Shares cannot give growth rates, carrying capacities or competition coefficients. Those "
        "need the totals: give --total.",
        "no-totals",
    ),
    Caution(
        "The relative growth of two species is taken to depend on their shares alone, in a "
        "straight line. That nearly holds once the total has settled, and the intervals allow for "
        "a modest bend. While a culture is still filling, the faster grower gains for that reason "
        "alone, so leave out such censuses with --where.",
        "linear-in-shares",
    ),
)
