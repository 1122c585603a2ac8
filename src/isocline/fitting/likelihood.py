"""How probable the counts are, given a prediction. Every design uses these error models."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import gammaln, log_ndtr, xlogy

from isocline.data.experiment import Array, Indices
from isocline.errors import InputError
from isocline.fitting.predictors import Prediction

LARGEST_SIZE = 1e6
# A fit closer than this share of the counts is exact but for rounding and integration.
EXACT = 1e-7


class Scores(NamedTuple):
    """What a solver needs, for each set of values.

    `total` is minimised. J'r is half its gradient and J'J half its expected curvature. The first
    rows are the observations' residuals, positive where the count is above the prediction.
    """

    total: Array
    residuals: Array
    jacobian: Array


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """Counts are held against predictions as *targets*, on the scale that `transform` gives."""

    # Whether totals compare by their ratio, as sums of squares do, or by their difference.
    free_scale: ClassVar[bool] = False
    # Whether a total is a sum of squares, and so 0 for a perfect fit.
    squares: ClassVar[bool] = True

    def transform(self, counts: Array) -> Array:
        return counts

    def derivative(self, counts: Array) -> Array:
        """Of `transform`."""
        return np.ones(np.shape(counts))

    @abstractmethod
    def residuals(self, targets: Array, mean: Array) -> tuple[Array, Array]:
        """The residuals, and their derivatives by the mean."""

    @abstractmethod
    def log_density(self, targets: Array, mean: Array, scores: Scores, variance: float) -> float:
        """Of the weighted targets, for one set of values. `variance` is that of one residual."""

    def scores(self, targets: Array, prediction: Prediction, weights: Array) -> Scores:
        with np.errstate(all="ignore"):
            residuals, by_mean = self.residuals(targets, prediction.mean)
            residuals = weights * residuals
            jacobian = prediction.jacobian
            jacobian *= (weights * by_mean)[..., None]
            return Scores(np.einsum("si,si->s", residuals, residuals), residuals, jacobian)

    def refined(
        self, targets: Array, mean: Array, weights: Array, species: Indices, leverage: Array
    ) -> Self:
        """With each species' dispersion estimated. `leverage` is what the fit has used of it."""
        return self

    @abstractmethod
    def approximated(self, prediction: Prediction) -> "Normal":
        """The least squares that carry about the same information, near one prediction."""

    def select(self, rows: Indices) -> Self:
        """For some of the observations."""
        each = {name: value for name, value in vars(self).items() if np.ndim(value)}
        return replace(self, **{name: value[rows] for name, value in each.items()})


@dataclass(frozen=True, eq=False)
class Normal(Likelihood):
    """Normal scatter of (count + offset)^power, or of its logarithm for the power 0.

    `precision` is 1 / the standard deviation where species have their own; otherwise the one
    variance is profiled out.
    """

    power: float = 1.0
    offset: Array | float = 0.0
    precision: Array | float = 1.0

    free_scale: ClassVar[bool] = True

    def transform(self, counts: Array) -> Array:
        if self.power == 1:
            return counts
        with np.errstate(all="ignore"):
            shifted = counts + self.offset
            return np.log(shifted) if self.power == 0 else shifted**self.power

    def inverse(self, targets: Array) -> Array:
        """Of `transform`, but never below 0."""
        with np.errstate(all="ignore"):
            shifted = np.exp(targets) if self.power == 0 else targets.clip(0) ** (1 / self.power)
        return (shifted - (self.offset if self.power != 1 else 0)).clip(0)

    def derivative(self, counts: Array) -> Array:
        if self.power == 1:
            return np.ones(np.shape(counts))
        with np.errstate(all="ignore"):
            # The least float keeps the root of an extinct population differentiable.
            return (self.power or 1) * (counts + (self.offset + 1e-300)) ** (self.power - 1)

    def residuals(self, targets: Array, mean: Array) -> tuple[Array, Array]:
        residuals = self.precision * (targets - self.transform(mean))
        return residuals, -self.precision * self.derivative(mean)

    def log_density(self, targets: Array, mean: Array, scores: Scores, variance: float) -> float:
        constant = len(targets) * np.log(2 * np.pi * variance)
        scales = np.log(np.broadcast_to(self.precision, len(targets))).sum()
        return float(scales - (constant + scores.total[0] / variance) / 2)

    def refined(
        self, targets: Array, mean: Array, weights: Array, species: Indices, leverage: Array
    ) -> Self:
        squares = np.bincount(species, (weights * (targets - self.transform(mean))) ** 2)
        exact = np.bincount(species, (EXACT * weights * mean * self.derivative(mean)) ** 2)
        df = np.maximum(np.bincount(species, 1 - leverage), 1)
        return replace(self, precision=(np.maximum(squares, exact) / df)[species] ** -0.5)

    def approximated(self, prediction: Prediction) -> "Normal":
        return self


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Likelihood):
    """Counts with variance mean + mean^2 / size. The residuals are deviance residuals."""

    size: Array | float

    def variance(self, mean: Array) -> Array:
        return mean + mean**2 / self.size

    def residuals(self, targets: Array, mean: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            mean = np.where(mean > 0, mean, np.nan)
            gap, spread = targets - mean, np.sqrt(self.variance(mean))
            deviance = xlogy(targets, targets / mean)
            deviance -= (targets + self.size) * np.log1p(gap / (mean + self.size))
            close = np.abs(gap) < 1e-4 * spread
            residual = np.where(close, gap / spread, np.sign(gap) * np.sqrt(2 * np.abs(deviance)))
            return residual, -np.where(close, 1 / spread, gap / (spread**2 * residual))

    def log_density(self, targets: Array, mean: Array, scores: Scores, variance: float) -> float:
        return _log_mass(targets, mean, self.size)

    def refined(
        self, targets: Array, mean: Array, weights: Array, species: Indices, leverage: Array
    ) -> Self:
        """The most likely sizes. At LARGEST_SIZE the counts are Poisson, or less variable still."""
        from scipy.optimize import minimize_scalar  # Slow to import, and seldom needed.

        sizes = np.empty(len(targets))
        for own in np.unique(species):
            rows = species == own
            best = minimize_scalar(
                lambda log_size, rows=rows: -_log_mass(targets[rows], mean[rows], np.exp(log_size)),
                bounds=(np.log(1e-3), np.log(LARGEST_SIZE)),
                method="bounded",
                options={"xatol": 1e-7},
            )
            sizes[rows] = np.exp(best.x)
        return replace(self, size=sizes)

    def approximated(self, prediction: Prediction) -> Normal:
        return Normal(precision=self.variance(prediction.mean[0]) ** -0.5)


def _log_mass(counts: Array, mean: Array, size: Array | float) -> float:
    ways = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
    return float(np.sum(ways + xlogy(counts, mean / (mean + size)) - size * np.log1p(mean / size)))


def below_limit(z: Array) -> tuple[Array, Array, Array]:
    """For a normal count known only to be under a limit that is z errors above its mean.

    Returns the deviance; and a residual with its derivative by z, which give the deviance's
    gradient and curvature.
    """
    with np.errstate(all="ignore"):
        logs, near = log_ndtr(z), z.clip(-30, 30)
        hazard = np.exp(-(near**2) / 2 - log_ndtr(near)) / np.sqrt(2 * np.pi) + (near - z).clip(0)
        slope = np.sqrt(np.where(z < -30, 1.0, hazard * (hazard + near)))
        return -2 * logs, -hazard / slope, slope


@dataclass(frozen=True, eq=False)
class KnownVariance(Normal):
    """Normal with variances that are given, so that its total is a whole deviance.

    `limits` is NaN but for censored counts.
    """

    limits: Array | float = np.nan

    free_scale: ClassVar[bool] = False
    squares: ClassVar[bool] = False

    def log_density(self, targets: Array, mean: Array, scores: Scores, variance: float) -> float:
        return float(-scores.total[0] / 2)

    def refined(
        self, targets: Array, mean: Array, weights: Array, species: Indices, leverage: Array
    ) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class Innovations(KnownVariance):
    """A filter's forecast errors: normal on the scale, with the forecast's mean and variance.

    For a forecast of mean m and variance S, put w = log(1 + S/m²). As for a lognormal count, its
    power p then has the mean u = m^p exp(p(p - 1)w/2) and the variance u² (exp(p²w) - 1).
    Weights are 1, or 0 for a count that is not scored.
    """

    def scores(self, targets: Array, prediction: Prediction, weights: Array) -> Scores:
        assert prediction.variance is not None and prediction.variance_jacobian is not None
        power, mean = self.power, prediction.mean + self.offset
        with np.errstate(all="ignore"):
            relative = prediction.variance / mean**2
            w = np.log1p(relative)
            log_mean_slopes = prediction.jacobian / mean[..., None]
            w_slopes = prediction.variance_jacobian / (mean**2 * (1 + relative))[..., None]
            w_slopes -= (2 * relative / (1 + relative))[..., None] * log_mean_slopes
            if power:
                centre = mean**power * np.exp(power * (power - 1) * w / 2)
                excess = np.expm1(power**2 * w)
                variance = centre**2 * excess
                shift = power * log_mean_slopes + power * (power - 1) / 2 * w_slopes
                by_variance = 2 * shift + (power**2 * (1 + 1 / excess))[..., None] * w_slopes
                by_centre = (weights / np.sqrt(excess))[..., None] * shift
            else:
                centre, variance = np.log(mean) - w / 2, w
                by_variance = w_slopes / w[..., None]
                by_centre = (weights / np.sqrt(w))[..., None] * (log_mean_slopes - w_slopes / 2)
            z = weights * (targets - centre) / np.sqrt(variance)
            deviances = z**2 + weights * np.log(2 * np.pi * variance)
            # Fisher scoring for the variance is least squares on these further rows.
            further = (weights - z**2) / 2**0.5
            by_variance *= (weights / 2**0.5)[..., None]
            if np.any(censored := np.isfinite(self.limits)):
                gap = ((self.transform(np.asarray(self.limits)) - centre) / np.sqrt(variance))[
                    :, censored
                ]
                deviance, residual, slope = below_limit(gap)
                scored = np.broadcast_to(weights, z.shape)[:, censored]
                deviances[:, censored], z[:, censored] = scored * deviance, scored * residual
                by_centre[:, censored] += gap[..., None] * by_variance[:, censored] / 2**0.5
                by_centre[:, censored] *= slope[..., None]
                further[:, censored], by_variance[:, censored] = 0, 0
        total, residuals = deviances.sum(axis=1), np.concatenate([z, further], axis=1)
        return Scores(total, residuals, np.concatenate([-by_centre, by_variance], axis=1))

    def approximated(self, prediction: Prediction) -> Normal:
        assert prediction.variance is not None
        spread = self.derivative(prediction.mean[0]) * np.sqrt(prediction.variance[0])
        gap = self.transform(np.asarray(self.limits)) - self.transform(prediction.mean[0])
        share = np.where(np.isnan(gap), 1.0, below_limit(gap / spread)[2])
        return Normal(self.power, self.offset, share / spread)


# What --error chooses from. A filter uses the power of a Normal entry as its scale.
ERRORS: dict[str, Likelihood] = {
    "normal": Normal(),
    "scaled": Normal(),
    "sqrt": Normal(0.5),
    "log": Normal(0),
    "negative-binomial": NegativeBinomial(10.0),
}


def check_choice(option: str, given: str | None, known: tuple[str, ...]) -> None:
    if given is not None and given not in known:
        raise InputError(f"--{option} is {given!r}. Use one of: {', '.join(known)}.")
