"""Sizes of noise, dispersions and random effects, by restricted maximum likelihood (REML).

The *location* values (the model's, the starts and the random effects) are integrated out by
Laplace's approximation, which adds log det(J'J) to the deviance. Without that term three blocks
would seem to vary a third less than they do.
"""

from dataclasses import dataclass, replace

import numpy as np

from isocline.data.experiment import Array, Indices
from isocline.fitting.least_squares import Quadratic, descend, inverse
from isocline.fitting.parameters import NOISE, PERSISTENCE
from isocline.fitting.problem import Problem, Term
from isocline.fitting.solvers.optimum import Optimum

_ROUNDS = 25
# Of a random effect on a log scale: as good as none, where the search starts, and the most.
_LEAST_VARIANCE, _FIRST_VARIANCE, _MOST_VARIANCE = 1e-10, 0.01, 4.0
FEWEST_DF = 2.0
_FIRMLY = 2.0


@dataclass(frozen=True, eq=False)
class Components:
    """How doubt about the variances bears on the covariance of the values.

    `derivatives` has that covariance's derivative by each variance, and `covariance` is theirs.
    """

    derivatives: Array
    covariance: Array

    def axes(self, spread: Array, contrasts: Array) -> tuple[Array, Array]:
        """Independent axes of some contrasts' covariance, and Satterthwaite's df along each.

        `spread` is the covariance of the values. The axes are columns A with A A' = that of the
        contrasts, turned to separate what rests on few blocks or cultures from the rest.
        """
        root, whitener = roots(contrasts @ spread @ contrasts.T)
        shares = whitener.T @ contrasts @ self.derivatives @ contrasts.T @ whitener
        doubt = np.tensordot(np.sqrt(np.diag(self.covariance)), shares, 1)
        turn = np.linalg.eigh(doubt)[1]
        along = np.einsum("ia,kij,ja->ak", turn, shares, turn)
        relative = np.einsum("ak,kl,al->a", along, self.covariance, along)
        return root @ turn, np.maximum(2 / np.maximum(relative, 1e-9), FEWEST_DF)

    def df(self, spread: Array, contrasts: Array) -> float:
        """The denominator df of an F-test of these contrasts: the harmonic mean over the axes."""
        each = self.axes(np.nan_to_num(spread), contrasts)[1]
        return float(len(each) / np.sum(1 / each)) if len(each) else np.inf


def roots(matrix: Array) -> tuple[Array, Array]:
    """R and W with R R' = matrix and W' matrix W = I, leaving out the flat directions."""
    size = np.sqrt(np.diag(matrix).clip(0))
    size = np.where(size > 0, size, 1.0)
    values, vectors = np.linalg.eigh(matrix / np.outer(size, size))
    kept = values > 1e-12 * values.max(initial=0)
    lengths, vectors = np.sqrt(values[kept]), vectors[:, kept]
    return vectors * lengths * size[:, None], vectors / lengths / size[:, None]


def location_of(problem: Problem) -> Indices:
    parameters = problem.parameters
    return np.setdiff1d(np.arange(len(parameters)), parameters.places(NOISE, PERSISTENCE))


def with_dispersions(found: Optimum, tolerance: float = 1e-11) -> Optimum:
    """Alternate between the mean and each species' most likely dispersion."""
    problem, values, previous = found.problem, found.values, -np.inf
    for _ in range(30):
        problem = _refined(problem, values, np.zeros(len(problem)))
        mean, scores = problem.predicted(values[None])[0], problem.scores(values[None])
        current = problem.likelihood.log_density(problem.targets, mean, scores, 1.0)
        improved, _, converged = problem.improve(values[None], tolerance=tolerance)
        values = improved[0]
        if current - previous < 100 * tolerance * len(problem):
            return replace(found, problem=problem, values=values, converged=bool(converged[0]))
        previous = current
    return replace(found, problem=problem, values=values, converged=False)


def with_effects(found: Optimum) -> Optimum:
    """Alternate between the values and the variances of the random effects, which start at 0."""
    problem, values, converged = found.problem, found.values, found.converged
    squares = problem.likelihood.squares
    variances = np.full(len(problem.parameters.random_effects), _FIRST_VARIANCE)
    problem = _penalised(_refined(problem, values, np.zeros(len(problem))), variances)
    for attempt in range(_ROUNDS):
        change = np.inf
        if attempt:
            problem = _refined(problem, values, leverages(problem, values)) if squares else problem
            earlier, (variances, information) = variances, _effect_variances(problem, values)
            change = (variances - earlier) @ information @ (variances - earlier)
            problem = _penalised(problem, variances)
        start = problem.totals(values[None])[0]
        improved, totals, done = problem.improve(
            values[None], iterations=100, tolerance=1e-5 if squares else 0.02
        )
        values, converged, gain = improved[0], bool(done[0]), start - totals[0]
        if change < 0.05 and gain < 0.1:
            break
    return replace(found, problem=problem, values=values, converged=converged)


def restricted(found: Optimum) -> tuple[Array, Components]:
    """From the most likely values, to those at the restricted sizes of noise."""
    problem, values, parameters = found.problem, found.values, found.problem.parameters
    effects, squares = parameters.random_effects, problem.likelihood.squares
    held, location = parameters.places(PERSISTENCE), location_of(problem)
    noise = _NoiseExpansion.at(problem, values, parameters.places(NOISE))
    if len(noise.places):
        aim = problem.improve(
            values[None], held=held, extra=noise.term, iterations=30, tolerance=0.05
        )
        # The expansion overshoots where the data say little of a size.
        trials = values + np.array([[0], [0.2], [0.5], [1]]) * (aim[0][0] - values)
        totals, _, curvature = problem.quadratic(trials, parameters.slots_of(location))
        whitened = noise.root.T @ np.nan_to_num(curvature) @ noise.root
        scores = totals + np.linalg.slogdet(np.nan_to_num(whitened))[1]
        values = trials[np.argmin(np.where(np.isfinite(scores), scores, np.inf))]
        held = parameters.places(NOISE, PERSISTENCE)
        values = problem.improve(values[None], held=held, iterations=30, tolerance=5e-3)[0][0]
        noise = _NoiseExpansion.at(problem, values, noise.places[values[noise.places] > 0])

    derivatives, covariances = noise.components()
    if effects:
        assert problem.penalty is not None
        variances = np.array([1 / problem.penalty[places[0]] for places in effects])
        information = _effect_variances(problem, values)[1]
        spread, active = noise.spread, np.flatnonzero(variances > 2 * _LEAST_VARIANCE)
        of_effects = [
            spread[:, effects[k]] @ spread[effects[k]] / variances[k] ** 2 for k in active
        ]
        derivatives += of_effects
        covariances.append(inverse(information[np.ix_(active, active)]))
        if squares:
            # What the random effects do not explain rests on the residual variance.
            rest = spread - sum(v * d for v, d in zip(variances[active], of_effects, strict=True))
            derivatives.append(rest)
            covariances.append(np.array([[2 / max(np.sum(1 - leverages(problem, values)), 1)]]))
    joint, first = np.zeros((len(derivatives), len(derivatives))), 0
    for block in covariances:
        joint[first : first + len(block), first : first + len(block)] = block
        first += len(block)
    components = Components(np.reshape(derivatives, (-1, len(values), len(values))), joint)
    return values, components


def leverages(problem: Problem, values: Array) -> Array:
    """The share of each observation that its own fitted value follows."""
    location = location_of(problem)
    jacobian = problem.linearised(values)[1][:, location]
    information = jacobian.T @ jacobian + problem.prior_precision[np.ix_(location, location)]
    return np.sum((jacobian @ roots(information)[1]) ** 2, axis=1)


def _refined(problem: Problem, values: Array, leverage: Array) -> Problem:
    seen, mean = problem.observations, problem.predicted(values[None])[0]
    refined = problem.likelihood.refined(
        problem.targets, mean, seen.weights, seen.species, leverage
    )
    return replace(problem, likelihood=refined)


def _penalised(problem: Problem, variances: Array) -> Problem:
    penalty = np.zeros(len(problem.parameters))
    for places, variance in zip(problem.parameters.random_effects, variances, strict=True):
        penalty[places] = 1 / variance
    return replace(problem, penalty=penalty)


def _effect_variances(problem: Problem, values: Array) -> tuple[Array, Array]:
    """The random effects' variances in the linearised problem, and their information."""
    assert problem.penalty is not None
    effects = problem.parameters.random_effects
    random = np.concatenate(effects)
    fixed = np.setdiff1d(location_of(problem), random)
    _, gradient, curvature = (x[0] for x in replace(problem, penalty=None).quadratic(values[None]))
    # What the data say of the effects, once the fixed values have taken their share.
    right = curvature[:, random] @ values[random] - gradient
    taken = curvature[np.ix_(random, fixed)] @ inverse(curvature[np.ix_(fixed, fixed)])
    matrix = curvature[np.ix_(random, random)] - taken @ curvature[np.ix_(fixed, random)]
    right = right[random] - taken @ right[fixed]
    members = np.repeat(np.eye(len(effects)), list(map(len, effects)), axis=0)
    scale = 1e-9 * np.diag(curvature)[random] @ members

    def quadratic(variances: Array, _: Indices) -> Quadratic:
        each = variances @ members.T
        widened = np.eye(len(random)) + matrix * each[:, None, :]
        solved = np.linalg.solve(widened, np.column_stack([matrix, right])[None])
        precision, scores = solved[..., :-1], solved[..., -1]
        totals = np.linalg.slogdet(widened)[1] - (each * scores) @ right
        slopes = (np.einsum("sii->si", precision) - scores**2) @ members / 2
        information = members.T @ precision**2 @ members / 2
        # An effect that a fixed value takes up wholly has no variance to find.
        known = np.einsum("skk->sk", information) > scale**2
        return totals, slopes, information * known[:, None] * known[:, :, None]

    from isocline.fitting.normal_equations import bounded_steps  # Loads Numba.

    bounds = np.full(len(effects), _LEAST_VARIANCE), np.full(len(effects), _MOST_VARIANCE)
    start = np.array([[1 / problem.penalty[places[0]] for places in effects]])
    best = descend(quadratic, start, bounds, 100, 1e-4, steps=bounded_steps, relative=False)[0]
    information = quadratic(best, random)[2][0]
    return np.where(np.diag(information) > 0, best[0], _LEAST_VARIANCE), information


@dataclass(frozen=True, eq=False)
class _NoiseExpansion:
    """The location's covariance `spread`, to first order in the sizes of noise at `places`.

    It is root (I + sum of change[k] * shares[k]) root'. `information` is that of the sizes.
    """

    places: Indices
    centre: Array
    root: Array
    shares: Array
    information: Array

    @classmethod
    def at(cls, problem: Problem, values: Array, places: Indices) -> "_NoiseExpansion":
        parameters, location = problem.parameters, location_of(problem)
        _, gradient, curvature = (each[0] for each in problem.quadratic(values[None]))
        places = places[np.diag(curvature)[places] > 0]
        # A size that the likelihood holds firmly at 0 will stay there.
        places = places[gradient[places] < _FIRMLY * np.sqrt(np.diag(curvature)[places])]
        inner = np.ix_(location, location)
        whitener = roots(curvature[inner])[1]
        root = np.zeros((len(values), whitener.shape[1]))
        root[location] = whitener
        shares = np.empty((0, root.shape[1], root.shape[1]))
        if len(places):
            nudges = np.minimum(
                0.02 * np.diag(curvature)[places] ** -0.5, parameters.bounds[1][places] / 100
            )
            nudged = np.tile(values, (len(places), 1))
            nudged[np.arange(len(places)), places] += nudges
            changes = problem.quadratic(nudged, parameters.slots_of(location))[2] - curvature
            shares = np.nan_to_num(-root.T @ changes @ root / nudges[:, None, None])
        information = curvature[np.ix_(places, places)]
        return cls(places, values[places], root, shares, information)

    @property
    def spread(self) -> Array:
        return self.root @ self.root.T

    @property
    def term(self) -> Term:
        """-log det of the covariance, which is the term that REML adds."""

        def term(values: Array) -> Quadratic:
            change = values[:, self.places] - self.centre
            matrix = np.eye(self.root.shape[1]) + np.tensordot(change, self.shares, 1)
            sizes, axes = np.linalg.eigh(matrix)
            usable = sizes.min(axis=1) > 0
            sizes = np.where(usable[:, None], sizes, 1.0)
            inverted = (axes / sizes[:, None]) @ np.swapaxes(axes, 1, 2)
            gradient = np.zeros(values.shape)
            gradient[:, self.places] = -np.einsum("sij,kij->sk", inverted, self.shares) / 2
            totals = np.where(usable, -np.log(sizes).sum(axis=1), np.inf)
            return totals, gradient, np.zeros((*values.shape, values.shape[1]))

        return term

    def components(self) -> tuple[list[Array], list[Array]]:
        """The covariance's derivatives by the sizes, and the sizes' own covariance."""
        if not len(self.places):
            return [], []
        return list(self.root @ self.shares @ self.root.T), [inverse(self.information)]
