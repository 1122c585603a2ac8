"""Every choice of method, as `estimators.choices` resolves it for an experiment."""

from dataclasses import dataclass

WEIGHTS = {
    "variance": "weights 1/(n se²)",
    "se": "weights 1/se²",
    "none": "equal weights",
    "fitted": "weights fitted to the scatter",
}
NOISES = {
    "both": "noise in growth and in counting",
    "growth": "noise in growth alone",
    "counts": "noise in counting alone",
}
DIFFERENCE, INTEGRATED, BOTH = "difference", "integrated", "both"
SHRUNK = "effects between species shrunk toward a common value"
# The estimators.
RESPONSE, SERIES, BY_PAIRS, SHARES = "response", "series", "by pairs", "shares"


@dataclass(frozen=True)
class Method:
    """`weights`, `step` and `competitive` are for one generation, and most others for a series.

    With `events`, such as transfers or counts under a limit, even noise in counting alone is
    followed census by census. If `linearised`, the noise is carried along whole trajectories. With
    `seeks_lag_phase`, the data decide whether there is a `lag_phase`.
    """

    error: str
    weights: str | None = None
    step: str | None = None
    noise: str | None = None
    lag: bool = False
    seed: int = 0
    lag_phase: bool = False
    shrink: bool = False
    events: bool = False
    linearised: bool = False
    seeks_lag_phase: bool = False
    competitive: bool = False
    estimator: str = RESPONSE

    @property
    def filtered(self) -> bool:
        """Whether each census is forecast from those before it."""
        followed = self.lag or self.lag_phase or self.shrink or self.events
        return self.noise is not None and (followed or self.noise != "counts")

    @property
    def description(self) -> str:
        words = f"{self.error} errors"
        if self.weights is not None:
            words += f", {WEIGHTS[self.weights]}"
        elif self.filtered:
            of = "along each trajectory" if self.linearised else "of census-by-census forecasts"
            words += f" {of}, {NOISES[self.noise or BOTH]}"
        words += ", coefficients of 0 or more" * self.competitive
        return f"{words}, {SHRUNK}" if self.shrink else words
