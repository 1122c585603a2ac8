"""Monod's model: species that compete only by using up one resource, measured or not."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from scipy.special import expit, logsumexp

from isocline.data.experiment import Array, Mask, Series
from isocline.dynamics.consumers import Contest
from isocline.errors import CannotFit
from isocline.estimators.estimate import Columns, Estimate, Fates
from isocline.estimators.quantities import INVASION
from isocline.fitting.designs import consumers as design
from isocline.fitting.designs.series import first_logs, noise_kinds
from isocline.fitting.designs.series_checks import check_counts
from isocline.fitting.least_squares import inverse
from isocline.fitting.likelihood import ERRORS, Normal
from isocline.fitting.linear_noise import KINDS as NOISES
from isocline.fitting.linear_noise import Correlated
from isocline.fitting.method import Method
from isocline.fitting.parameters import STARTS
from isocline.fitting.predictors.censuses import Censuses
from isocline.fitting.predictors.consumption import Consumption, traits_of
from isocline.fitting.problem import Problem
from isocline.fitting.solution import Solution
from isocline.fitting.solvers.optimum import Optimum
from isocline.fitting.solvers.reweighting import reweighted
from isocline.fitting.store import stored
from isocline.models import Model
from isocline.policy import IDENTIFIED

GROWTH, YIELD, HALF = "growth rate", "yield", "half-saturation"
NEED, RELATIVE_NEED = "R*", "relative R*"
_PHASES = {"lag": "lag phase", "death": "death rate", "stationary": "stationary phase"}
# Starts: the log of every growth rate and half-saturation, over its prior's centre.
_FIRST_RATES, _FIRST_HALVES = (0.0, 0.7), (-1.5, 0.5, 3.0)


@dataclass(frozen=True, eq=False)
class _Fates(Fates):
    closed_form: Contest

    @cached_property
    def outcomes(self) -> list[str]:
        return self.closed_form.outcomes(*range(len(self.fit.species))).tolist()

    @property
    def persists(self) -> Array:
        contest = self.closed_form
        resists = contest.resists(list(range(len(contest.species))))
        known = (resists.sum(axis=1) == 1) | ~contest.lives.any(axis=1)
        return np.where(known[:, None] & contest.renewed, resists, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Consumers(Estimate):
    """Its estimates are the slots of `Consumption` that come before the starts, and then the
    `departures` of a `Contest`, which are 0 but in draws.

    `solution` has the priors, and any readings of `resource`, whose usual level is `supply`.
    `more_is_shared` is the probability that something besides the resource acts in the
    mixtures, and 0 if there are none: the resource is then assumed to be all that they share.
    """

    by_invasion: ClassVar[bool] = True

    experiment: Series
    solution: Solution
    resource: str | None
    supply: float
    more_is_shared: float

    @property
    def follower(self) -> Consumption:
        assert isinstance(self.solution.problem.predictor, Consumption)
        return self.solution.problem.predictor

    @cached_property
    def solutions(self) -> tuple[Solution, ...]:
        """Of the counts alone and with no prior, as other models have it."""
        problem = self.solution.problem
        seen = problem.observations
        seen = replace(seen, weights=seen.weights * (seen.species < len(self.species)))
        return (replace(self.solution, problem=replace(problem, observations=seen, penalty=None)),)

    @property
    def known(self) -> Mask:
        return np.ones((len(self.species),) * 2, dtype=bool)

    @property
    def phases(self) -> list[str]:
        return [kind for kind in _PHASES if len(self.solution.problem.parameters.places(kind))]

    @property
    def size(self) -> float:
        return len(self.species) * (len(design.OWN_SPREADS) + len(self.phases))

    @property
    def aicc(self) -> float:
        """It is charged for as many sizes of noise as its rivals are."""
        (part,), count = self.solutions, len(self.species)
        variances = len(noise_kinds(self.method)) * (count if count <= 3 else 1) + 1
        variances = 1 if self.method.linearised else min(variances, part.observations // 3)
        size = self.size + len(part.problem.parameters.places(STARTS)) + variances
        spare = part.observations - size - 1
        return -2 * part.log_density + 2 * size * part.observations / spare if spare > 0 else np.inf

    @property
    def r2(self) -> dict[str, float]:
        """Of whole trajectories, against each species' mean."""
        problem, found = self.solution.problem, {}
        errors = problem.targets - problem.likelihood.transform(self.solution.fitted)
        for own, name in enumerate(self.species):
            rows = problem.observations.species == own
            found[name] = float(1 - np.mean(errors[rows] ** 2) / np.var(problem.targets[rows]))
        return found

    @property
    def log_evidence(self) -> float:
        """Of the counts, by Laplace's approximation."""
        whole = self.solution
        unpenalised = replace(whole, problem=replace(whole.problem, penalty=None))
        return self.solutions[0].log_density + whole.log_density - unpenalised.log_density

    @cached_property
    def estimates(self) -> Array:
        return self.estimates_in(self.values[None])[0]

    def estimates_in(self, values: Array, departures: Array | float = 0.0) -> Array:
        slots = self.slots_in(values)[:, 0, : self.follower.first_start]
        return np.hstack([slots, np.broadcast_to(departures, (len(values), self.known.size))])

    def densities(self, values: Array, censuses: Censuses, scatter: Array | float = 0.0) -> Array:
        return replace(self.follower, censuses=censuses).levels(self.slots_in(values))[..., :-1]

    def closed_form(self, estimates: Array) -> Contest:
        wanted = self.experiment.as_wanted()
        traits = traits_of(estimates, len(self.species))
        departures = estimates[:, -self.known.size :].reshape(-1, *self.known.shape)
        return Contest(self.species, traits, wanted.removal, wanted.transfers, departures)

    def fates_of(self, estimates: Array) -> Fates:
        return _Fates(self, estimates, self.closed_form(estimates))

    def parameters_in(self, estimates: Array) -> Columns:
        """All of them, whether or not the data identify them."""
        traits = traits_of(estimates, len(self.species))
        rate, yields, half, *phases = traits.swapaxes(0, 1)
        named = {GROWTH: rate, YIELD: yields, HALF: half * self.supply}
        named |= {_PHASES[k]: x for k, x in zip(_PHASES, phases, strict=False) if k in self.phases}
        if self.experiment.removal:
            needs = Contest(self.species, traits, self.experiment.removal).needs
            named[NEED] = needs * self.supply
            with np.errstate(invalid="ignore"):
                named[RELATIVE_NEED] = needs / needs[:, :1]
        return {
            (name, quantity): values[:, own]
            for own, name in enumerate(self.species)
            for quantity, values in named.items()
            if own or quantity != RELATIVE_NEED
        }

    def loose_in(self, draws: Array) -> list[tuple[str, str]]:
        """The parameters whose 95% interval is too wide to cite. A phase may well be near 0, so
        its interval must be under about half as wide as its prior's."""
        problem, loose = self.solution.problem, []
        assert problem.penalty is not None
        widest = {
            _PHASES[k]: problem.penalty[problem.parameters.places(k)[0]] ** -0.5
            for k in self.phases
        }
        for key, values in Consumers.parameters_in(self, draws).items():
            low, high = np.quantile(values, [0.025, 0.975], method="inverted_cdf")
            if not high < (low + widest[key[1]] if key[1] in widest else IDENTIFIED * low):
                loose.append(key)
        return loose

    def samples_in(self, estimates: Array) -> Columns:
        columns, contest = Consumers.parameters_in(self, estimates), self.closed_form(estimates)
        for own in range(2) if len(self.species) == 2 and contest.renewed else ():
            columns[self.species[own], INVASION] = contest.invasion_rates[:, own, 1 - own]
        return columns


@stored
def estimate(chosen: Model, series: Series, method: Method) -> Consumers:
    if series.blocks or series.covariates or method.lag:
        raise CannotFit(f"{chosen.name} takes no --block, --covariate or --lag. Use --by instead.")
    data, column = Censuses.of(series), design.measured_resource(series)
    check_counts(chosen, series, data, len(design.OWN_SPREADS))
    firsts = design.supplies(series, column)
    if column and np.isnan(firsts).all():
        raise CannotFit(
            f"{series.source}: {column!r} was never read at the start of a culture. Enter its "
            "level in fresh medium there."
        )
    supply = float(np.nanmedian(firsts)) if column else 1.0
    scale = ERRORS[method.error]
    assert isinstance(scale, Normal)
    plain = design.consumer_problem(series, scale.power, column, supply)
    kinds = np.append(np.isin(NOISES, noise_kinds(method)), [bool(column)] * 2)

    # Under a steady loss, death could not be told from it.
    asked = ["lag"] * method.lag_phase
    optional = ["lag"] * method.seeks_lag_phase * (not asked) + ["death"] * (not series.removal)
    found = _rough(design.with_phases(plain, kept := asked + optional))
    # Noise is carried along this first fit, which passes through the counts. Carried along each
    # later one, it would let a wrong model drift ever further from them.
    slots = found.problem.parameters.in_cultures(found.values[None])[0]
    scored = plain.observations.weights > 0
    paths, noise = plain.predictor, plain.likelihood
    assert isinstance(paths, Consumption) and isinstance(noise, Correlated)
    shapes = list(design.covariances(paths, slots, noise, scored, data.interval))
    weigh = partial(reweighted, kinds=kinds, shapes_of=lambda *_: iter(shapes))
    found = weigh(found)
    for phase in optional[::-1]:
        fewer = [each for each in kept if each != phase]
        simpler = weigh(_moved(found, design.with_phases(plain, fewer)))
        if _score(simpler) <= _score(found):
            found, kept = simpler, fewer
    chance = 0.0
    if any(each.present.sum() > 1 for each in series.cultures):
        wider = weigh(_moved(found, design.with_departures(found.problem)))
        chance = _more_is_shared(wider, len(found.values))
    return Consumers(
        chosen, series, method, Solution.of(series.species, found), column, supply, chance
    )


def _rough(problem: Problem) -> Optimum:
    """The best of a few starts, as if the counts were independent, with a scatter of a tenth."""
    parameters, paths, scale = problem.parameters, problem.predictor, problem.likelihood
    assert isinstance(paths, Consumption) and isinstance(scale, Correlated)
    starts = np.zeros((len(_FIRST_RATES), len(_FIRST_HALVES), len(parameters)))
    starts[..., parameters.places(STARTS)] = first_logs(problem, paths.censuses)
    starts[..., parameters.places("shared rate")] = np.array(_FIRST_RATES)[:, None, None]
    starts[..., parameters.places("shared half")] = np.array(_FIRST_HALVES)[:, None]
    # Until some die, the length of the stationary phase has no slope to follow.
    for kind in ("death", "stationary"):
        starts[..., parameters.places(kind)] = parameters.bounds[1][parameters.places(kind)] / 50
    seen = problem.observations
    typical = np.append(paths.censuses.typical, 1.0)[seen.species]
    levels = np.where(seen.species < paths.count, seen.counts + typical / 10, 1.0)
    precision = 10 / (levels * scale.derivative(levels))
    rough = replace(problem, likelihood=Normal(scale.power, scale.offset, precision))
    values, totals, _ = rough.improve(
        starts.reshape(-1, len(parameters)), iterations=30, tolerance=1e-3
    )
    if not np.isfinite(totals).any():
        raise CannotFit("No parameters were found that keep monod finite on these data.")
    return Optimum(problem, values[totals.argmin()], True)


def _moved(found: Optimum, problem: Problem) -> Optimum:
    """Another problem, from the values and the noise that it shares with this fit."""
    values, old = np.zeros(len(problem.parameters)), found.problem.parameters
    for block in problem.parameters.blocks:
        if len(places := old.places(block.name)):
            values[problem.parameters.places(block.name)] = found.values[places]
    problem = replace(problem, likelihood=found.problem.likelihood)
    values = problem.improve(values[None], iterations=15, tolerance=0.05)[0][0]
    return Optimum(problem, values, True)


def _score(found: Optimum) -> float:
    """Akaike's, which keeps a phase on little evidence: to miss one would be the worse fault."""
    return float(found.problem.scores(found.values[None]).total[0]) + 2 * len(found.values)


def _more_is_shared(wider: Optimum, first: int) -> float:
    """From even odds, by the Savage-Dickey ratio of each kind of departure from `first` on."""
    problem = wider.problem
    assert problem.penalty is not None
    precision = inverse(inverse(problem.quadratic(wider.values[None])[2][0])[first:, first:])
    pull, factors = precision @ wider.values[first:], []
    for own in np.split(np.arange(len(pull)), len(design.DEPARTURES)):
        inner = precision[np.ix_(own, own)]
        volume = np.linalg.slogdet(inner)[1] - np.log(problem.penalty[first + own]).sum()
        factors.append((pull[own] @ inverse(inner) @ pull[own] - volume) / 2)
    return float(expit(logsumexp(factors) - np.log(len(factors))))
