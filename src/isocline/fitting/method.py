"""The choices of method, with their defaults for an experiment, checked against it."""

from dataclasses import dataclass, replace

import numpy as np

from isocline.data.experiment import Experiment, Response, Series
from isocline.errors import InputError
from isocline.fitting.likelihood import ERRORS, check_choice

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
FEWEST_SPECIES_TO_SHRINK = 4


@dataclass(frozen=True)
class Method:
    """`weights` and `step` are a response's, and the rest but for `seed` a series'.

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

    @property
    def filtered(self) -> bool:
        """Whether each census is forecast from those before it."""
        followed = self.lag or self.lag_phase or self.shrink or self.events
        return followed or self.noise in ("both", "growth")

    @property
    def description(self) -> str:
        if self.weights is not None:
            return f"{self.error} errors, {WEIGHTS[self.weights]}"
        if not self.filtered:
            return f"{self.error} errors"
        of = "along each trajectory" if self.linearised else "of census-by-census forecasts"
        words = f"{self.error} errors {of}, {NOISES[self.noise or BOTH]}"
        return f"{words}, {SHRUNK}" if self.shrink else words


def chosen_method(
    experiment: Experiment,
    *,
    weights: str | None = None,
    error: str | None = None,
    step: str | None = None,
    noise: str | None = None,
    lag: bool = False,
    seed: int = 0,
    lag_phase: bool | None = None,
    shrink: str | None = None,
) -> Method:
    if not isinstance(experiment, Response | Series):
        raise InputError("Give an experiment to fit. isocline.read(table) makes one from a table.")
    source = experiment.source
    check_choice("step", step, (DIFFERENCE, INTEGRATED, BOTH))
    check_choice("noise", noise, tuple(NOISES))
    if isinstance(experiment, Response):
        for option, what, given in (
            ("lag", "a lag", lag),
            ("noise", "noise in growth", noise),
            ("lag-phase", "a lag phase", lag_phase),
        ):
            if given:
                raise InputError(
                    f"{source}: {what} can be estimated only from censuses over time, and this is "
                    f"a response experiment. Leave out --{option}."
                )
        check_choice("weights", weights, tuple(WEIGHTS))
        check_choice("error", error, tuple(ERRORS))
        error = error or "normal"
        return Method(error, _weights(experiment, weights, error), step or DIFFERENCE, seed=seed)
    if weights not in (None, "none"):
        raise InputError(f"{source}: a series has no --weights. Use --error instead.")
    if step not in (None, INTEGRATED):
        raise InputError(f"{source}: a series is always integrated. Leave out --step.")
    if error == "negative-binomial":
        raise InputError(
            f"{source}: --error negative-binomial is for response experiments. For counts over "
            "time leave it out, or use --error sqrt: both take zeros, and scatter that grows with "
            "the count."
        )
    check_choice("error", error, tuple(name for name in ERRORS if name != "negative-binomial"))
    noise = noise or ("counts" if error and not lag else BOTH)
    # Lagged populations swing widely, and their noise with them.
    zeros = any((each.counts[each.counted] == 0).any() for each in experiment.cultures)
    if lag and (lag_phase or experiment.transfers):
        raise InputError(
            f"{source}: a time lag cannot be fitted with transfers or a lag phase. Leave out --lag."
        )
    count = len(experiment.species)
    shrunk = count > 2 and (shrink == "auto" or (not shrink and count >= FEWEST_SPECIES_TO_SHRINK))
    censored = any(each.below is not None and each.below.any() for each in experiment.cultures)
    method = Method(
        error or ("log" if lag and not zeros else "sqrt"), noise=noise, lag=lag, seed=seed,
        lag_phase=bool(lag_phase), shrink=shrunk,
        events=censored or experiment.transfers is not None,
    )  # fmt: skip
    return replace(method, seeks_lag_phase=lag_phase is None and method.filtered and not lag)


def _weights(data: Response, weights: str | None, error: str) -> str:
    has_se, has_n = (
        block is not None and bool(np.isfinite(block[data.counted]).all())
        for block in (data.se, data.n)
    )
    if weights is None:
        weighted = has_se and error not in ("scaled", "negative-binomial")
        weights = ("variance" if has_n else "se") if weighted else "none"
        if data.covariates and not has_se and error == "normal":
            # A test of a covariate is misled by scatter that grows with the mean.
            weights = "fitted"
    if (weights in ("variance", "se") and not has_se) or (weights == "variance" and not has_n):
        needs = "standard errors and numbers of replicates"
        raise InputError(
            f"{data.source}: --weights {weights} needs "
            f"{needs if weights == 'variance' else 'standard errors'} in every row. "
            "Add them, or use --weights none."
        )
    if weights == "fitted" and error not in ("normal", "scaled"):
        raise InputError(
            f"{data.source}: --weights fitted and --error {error} each say how the scatter grows "
            "with the mean. Give only one of them."
        )
    if error == "negative-binomial" and (has_se or weights != "none"):
        raise InputError(
            f"{data.source}: the negative binomial describes single counts, and these are means "
            "with standard errors. Give the replicates themselves, or use --error normal."
        )
    zeros = np.flatnonzero((data.counted & (data.final == 0)).any(axis=1))
    if len(zeros) and (error == "log" or (error == "sqrt" and weights != "none")):
        raise InputError(
            f"{data.source}, {data.labels[zeros[0]]}: an outcome of 0 cannot be used with --error "
            f"{error}. Use --error negative-binomial or normal, which take zeros as data."
        )
    return weights
