"""Refit a pair with one parameter shared by both species, and test that constraint."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc, stdtrit

from isocline.data.experiment import Array
from isocline.errors import InputError
from isocline.estimators.joint.estimate import FittedModel
from isocline.fitting.designs.response import joint_steps
from isocline.fitting.least_squares import covariance
from isocline.fitting.likelihood import Normal
from isocline.fitting.parameters import NOISE, PERSISTENCE
from isocline.fitting.problem import Problem
from isocline.fitting.solvers.variance_components import location_of


@dataclass(frozen=True)
class Shared:
    """The common value, and the separate ones with a 95% interval for first less second."""

    parameter: str
    estimate: float
    se: float
    separate: tuple[float, float]
    difference: tuple[float, float]
    F: float
    df: float
    p: float


def share(fit: FittedModel, parameter: str) -> Shared:
    """Refit a pair with one parameter tied between the species, and test that.

    Parameters
    ----------
    fit : Fit
        Of a pair, by a model that is linear in its coefficients.
    parameter : str
        One that is itself such a coefficient, as `I` is in Schoener's model.

    Returns
    -------
    Shared
        The common `estimate` and `se`, the `separate` values, a 95% interval of their `difference`,
        and `F`, `df` and `p`. Species fitted apart keep their own variances, as in Welch's test.
    """
    form = fit.parameterisation.form
    plain = [str(each) for each in form.separation.coefficients]
    if len(fit.species) != 2 or parameter not in plain or form.shapes:
        raise InputError("Only a plain coefficient of a linear model of a pair can be shared.")
    first = plain.index(parameter)
    second = first + len(form.working)
    problem, values = _standardised(fit)
    penalty = None if problem.penalty is None else np.delete(problem.penalty, second)
    tied = replace(problem, parameters=problem.parameters.tied(first, second), penalty=penalty)
    starts = np.tile(np.delete(values, second), (3, 1))
    starts[:, first] = values[first], values[second], 0.0
    found, totals, _ = tied.improve(
        starts,
        held=tied.parameters.places(NOISE, PERSISTENCE),
        tolerance=1e-13 if tied.likelihood.squares else 1e-4,
    )
    best = found[totals.argmin()]
    ratio = max(totals.min() - problem.totals(values[None])[0], 0.0)

    keys = [(name, parameter) for name in fit.species]
    errors = fit.covariance.loc[keys, keys].to_numpy()
    variance = errors[0, 0] + errors[1, 1] - 2 * errors[0, 1]
    if len(fit.parts) == 2:
        df = variance**2 / sum(errors[k, k] ** 2 / fit.parts[k].residual_df for k in (0, 1))
    else:
        df = fit.parts[0].test_df(np.diff(np.eye(len(values))[[first, second]], axis=0))
    gap, margin = values[first] - values[second], stdtrit(df, 0.975) * np.sqrt(variance)
    return Shared(
        parameter=parameter,
        estimate=float(best[first]),
        se=_error(tied, best, first),
        separate=(float(values[first]), float(values[second])),
        difference=(float(gap - margin), float(gap + margin)),
        F=float(ratio),
        df=float(df),
        p=float(fdtrc(1, df, ratio)),
    )


def _standardised(fit: FittedModel) -> tuple[Problem, Array]:
    """The fit as one problem whose residuals have the variance 1, and its values."""
    problem = fit.parts[0].problem
    if len(fit.parts) > 1:
        problem = joint_steps([part.problem for part in fit.parts], fit.experiment.vectors())
        if not isinstance(problem.likelihood, Normal):
            sizes = np.concatenate([part.problem.likelihood.size for part in fit.parts])  # type: ignore[attr-defined]
            problem = replace(problem, likelihood=replace(problem.likelihood, size=sizes))  # type: ignore[call-arg]
    spread = np.concatenate([np.full(len(p.problem), p.variance**0.5) for p in fit.parts])
    seen = replace(problem.observations, weights=problem.observations.weights / spread)
    return replace(problem, observations=seen), np.concatenate([p.values for p in fit.parts])


def _error(problem: Problem, values: Array, place: int) -> float:
    jacobian = problem.linearised(values)[1]
    if problem.penalty is not None:
        jacobian = np.vstack([jacobian, np.diag(problem.penalty**0.5)])
    if not np.isfinite(jacobian).all():
        return np.nan
    return float(np.sqrt(covariance(jacobian[:, location_of(problem)], 1.0)[place, place]))
