"""The equilibria of many parameter sets at once, with their stability and the outcome.

Everything here works on many sets of parameter values at once, a set to a row, so that a bootstrap
costs little more than its estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from isocline.data.experiment import Array, Mask
from isocline.dynamics.equations import Equations
from isocline.errors import InputError
from isocline.progress import track

Rows = NDArray[np.intp]

# The search covers these multiples of each species' scale.
RAREST, COMMONEST = 1e-9, 1e4
# So few stay in the processor's cache.
_GRID_POINTS_AT_ONCE = 60_000
_NEWTON_STEPS = 40
MOST_SPECIES = 12
# With more species a fit is judged by assembly, and its subsets are not searched.
FEW_SPECIES = 3
# A rate this small beside the fastest of its equilibrium is taken to be zero.
NEUTRAL = 1e-6

COEXISTENCE = "coexistence"
PERSISTENCE = "persistence"
FOUNDER_CONTROL = "founder control"
START_DEPENDENT = "depends on the start"
EXTINCTION = "extinction"
NEUTRALITY = "neutral"
UNSETTLED = "no stable equilibrium"
UNDETERMINED = "undetermined"
LIMIT_CYCLE = "limit cycle"


def roots(
    equations: Equations, values: Array, scale: Array, present: Sequence[int], resolution: int
) -> tuple[Rows, Array]:
    """The distinct isolated roots with exactly these species present, and the row of each."""
    if not present:
        return np.arange(len(values)), np.full((len(values), equations.size), equations.absent)
    if len(present) == 1 or equations.size == 2:
        rows, starts = _sign_changes(equations, values, scale, present, resolution)
    else:
        levels = np.array([0.03, 0.3, 1.0])[:, None] * scale[list(present)]
        rows, starts = np.repeat(np.arange(len(values)), 3), np.tile(levels, (len(values), 1))
    points = np.full((len(rows), equations.size), equations.absent)
    points[:, present] = starts
    found = _newton(equations, values[rows], points, list(present), scale)
    return _distinct(rows[found], points[found])


def _axis(resolution: int) -> Array:
    rare = np.geomspace(RAREST, 0.02, resolution // 3, endpoint=False)
    usual = np.linspace(0.02**0.5, 3**0.5, resolution // 2, endpoint=False) ** 2
    return np.concatenate([rare, usual, np.geomspace(3, COMMONEST, resolution // 3)])


def _sign_changes(
    equations: Equations, values: Array, scale: Array, present: Sequence[int], resolution: int
) -> tuple[Rows, Array]:
    """The centres of the grid cells through which the isocline of every present species runs."""
    count = len(present)
    axis = _axis(resolution if count == 2 else 4 * resolution)
    centres = np.sqrt(axis[1:] * axis[:-1])
    grid: list[Array] = [np.array(equations.absent)] * equations.size
    for species, along in zip(present, np.ix_(*[axis] * count), strict=True):
        grid[species] = along * scale[species]
    rows, starts = [], []
    chunk = max(1, _GRID_POINTS_AT_ONCE // len(axis) ** count)
    for first in range(0, len(values), chunk):
        some = values[first : first + chunk]
        some = some.reshape(len(some), *[1] * count, -1)
        crossed = [_crossed(equations.growth_of(species, grid, some)) for species in present]
        cells = np.flatnonzero(np.logical_and.reduce(crossed))
        row, *cell = np.unravel_index(cells, (len(some), *[len(axis)] * count))
        inside = np.max(cell, axis=0) < len(centres)
        rows.append(row[inside] + first)
        starts.append(centres[np.transpose(cell)[inside]] * scale[list(present)])
    return np.concatenate(rows), np.concatenate(starts)


def _crossed(growth: Array) -> Mask:
    """Flat, by each cell's first corner. At the far edge of the grid that is of no cell."""
    above, below = (growth > 0).ravel(), (growth <= 0).ravel()
    for stride in len(growth[0]) ** np.arange(growth.ndim - 1):
        above, below = above[:-stride] | above[stride:], below[:-stride] | below[stride:]
    return above & below


def _newton(
    equations: Equations, values: Array, points: Array, present: list[int], scale: Array
) -> Mask:
    """Move `points` to roots, in place, and say which arrived.

    The starts lie along the last axis meanwhile, since NumPy is slow along short ones.
    """
    found, active = np.zeros(len(points), dtype=bool), np.arange(len(points))
    here, given, usual = points.T.copy(), values.T.copy(), scale[present, None]
    lowest = np.maximum(RAREST * usual, equations.absent)
    for _ in range(_NEWTON_STEPS):
        if not len(active):
            break
        growth = equations.growth(here.T, given.T).T[present]
        jacobian = equations.jacobian(here.T, given.T).transpose(1, 2, 0)[present][:, present]
        with np.errstate(all="ignore"):
            jacobian = np.multiply(jacobian, here[present], order="C")
            size = np.abs(jacobian).max(axis=1)
            jacobian, growth = jacobian / size[:, None], growth / size
            # Coincident isoclines have no isolated root.
            isolated = np.abs(_determinants(jacobian / np.abs(jacobian).max(axis=0))) > 1e-11
            usable = isolated & np.isfinite(growth).all(axis=0)
            step = -_solutions(np.where(usable, jacobian, np.eye(len(usual))[..., None]), growth)
            here[present] = moved = here[present] * np.clip(1 + step, 0.1, 10)
        inside = usable & ((moved > lowest) & (moved < COMMONEST * usual)).all(axis=0)
        arrived = (np.abs(step).max(axis=0) < 1e-9) & inside
        found[active[arrived]], points[active[arrived]] = True, here.compress(arrived, axis=1).T
        active, here, given = (
            x.compress(inside & ~arrived, axis=-1) for x in (active, here, given)
        )
    return found


def _determinants(matrices: Array) -> Array:
    """For one or two species by hand: calling LAPACK on each would take most of the time."""
    if len(matrices) == 1:
        return matrices[0, 0]
    if len(matrices) == 2:
        return matrices[0, 0] * matrices[1, 1] - matrices[0, 1] * matrices[1, 0]
    return np.linalg.det(matrices.T)


def _solutions(matrices: Array, right: Array) -> np.ndarray:
    if len(matrices) > 2:
        return np.linalg.solve(matrices.transpose(2, 0, 1), right.T[:, :, None])[:, :, 0].T
    if len(matrices) == 2:
        first = right[0] * matrices[1, 1] - right[1] * matrices[0, 1]
        right = np.array([first, right[1] * matrices[0, 0] - right[0] * matrices[1, 0]])
    return right / _determinants(matrices)


def _distinct(rows: Rows, points: Array) -> tuple[Rows, Array]:
    # Any mixture of the coordinates sorts copies of a root next to each other.
    mixture = np.log(np.maximum(points, 1e-300)) @ np.sqrt(np.arange(2, points.shape[1] + 2))
    order = np.lexsort((mixture, rows))
    rows, points = rows[order], points[order]
    new = np.ones(len(rows), dtype=bool)
    new[1:] = (rows[1:] != rows[:-1]) | ~np.isclose(points[1:], points[:-1], 1e-6, 0).all(axis=1)
    return rows[new], points[new]


@dataclass(frozen=True, eq=False)
class Equilibria:
    """Equilibria, one to a row, ignoring lags. `rows` gives the parameter set of each.

    `invasion` is the growth rate of each absent species when rare.
    `settled` says that the equilibrium is stable among the species present. `response` is the
    sum of density times the slope of its own growth: -r at a logistic carrying capacity.
    `firmness` is the slowest rate of return among the species present, over the fastest.
    """

    sets: int
    rows: Rows
    densities: Array
    present: Mask
    eigenvalues: NDArray[np.complex128]
    invasion: Array
    settled: Mask
    response: Array
    firmness: Array

    def stable(self) -> Mask:
        resisted = self.invasion < -NEUTRAL * np.abs(self.response)[:, None]
        return self.settled & (self.present | resisted).all(axis=1)

    def grows_alone(self) -> Mask:
        """For each set and species, whether it increases when everything is rare."""
        return ~(self.invasion[~self.present.any(axis=1)] <= 0)

    def carrying_capacities(self) -> Array:
        """For each set and species, the lowest density at which it levels off alone, or NaN."""
        return self._at_capacity(self.densities.sum(axis=1))

    def return_rates(self) -> Array:
        """How fast each species alone returns to its carrying capacity: r, or r * theta."""
        return self._at_capacity(-self.response)

    def capacity_rows(self) -> Rows:
        """For each set and species, the equilibrium that is its carrying capacity, or -1."""
        alone = np.flatnonzero((self.present.sum(axis=1) == 1) & (self.response < 0))
        alone = alone[np.argsort(self.densities[alone].sum(axis=1), kind="stable")]
        size = self.present.shape[1]
        places = self.rows[alone] * size + self.present[alone].argmax(axis=1)
        places, first = np.unique(places, return_index=True)
        result = np.full(self.sets * size, -1)
        result[places] = alone[first]
        return result.reshape(self.sets, size)

    def _at_capacity(self, quantity: Array) -> Array:
        rows = self.capacity_rows()
        return np.where(rows >= 0, quantity[rows], np.nan)

    def coexisting(self, near: Array) -> Array:
        """For each set, the stable equilibrium of all species that is nearest `near`, or NaN."""
        chosen = np.flatnonzero(self.present.all(axis=1) & self.settled)
        distance = np.linalg.norm(self.densities[chosen] - near, axis=1)
        chosen = chosen[np.argsort(distance, kind="stable")]
        rows, first = np.unique(self.rows[chosen], return_index=True)
        result = np.full((self.sets, self.present.shape[1]), np.nan)
        result[rows] = self.densities[chosen[first]]
        return result


def find_equilibria(
    equations: Equations,
    values: Array,
    scale: Array,
    resolution: int = 48,
    sizes: Sequence[int] = (),
) -> Equilibria:
    """Every equilibrium of every subset of the species, for each row of `values`.

    With `sizes`, only the subsets of these sizes are searched.
    """
    size = equations.size
    if size > MOST_SPECIES and not sizes:
        raise InputError(
            f"Every subset is searched for at most {MOST_SPECIES} species, not {size}."
        )
    subsets = [
        each for count in sizes or range(size + 1) for each in combinations(range(size), count)
    ]
    found, parts = [], []
    for subset in track(subsets, "Finding equilibria"):
        rows, points = roots(equations, values, scale, subset, resolution)
        found.append((rows, points))
        parts.append(_stability(equations, values[rows], points, list(subset), scale))
    rows, points = (np.concatenate(each) for each in zip(*found, strict=True))
    present, eigenvalues, invasion, settled, response, firmness = (
        np.concatenate(each) for each in zip(*parts, strict=True)
    )
    densities = np.where(present, points, 0.0)
    return Equilibria(
        len(values), rows, densities, present, eigenvalues, invasion, settled, response, firmness
    )


def _stability(
    equations: Equations, values: Array, points: Array, subset: list[int], scale: Array
) -> tuple[Mask, NDArray[np.complex128], Array, Mask, Array, Array]:
    present = np.zeros(points.shape, dtype=bool)
    present[:, subset] = True
    invasion = np.full(points.shape, np.nan)
    eigenvalues = np.zeros(points.shape, dtype=complex)
    for species in set(range(equations.size)) - set(subset):
        densities = list(points.T)
        limit = equations.growth_of(species, densities, values)
        with np.errstate(over="ignore"):
            eigenvalues[:, species] = np.exp(limit) if equations.kind == "map" else limit
        # Judged at the edge of the search, so that no unseen equilibrium lies between.
        densities[species] = np.full(len(points), max(RAREST * scale[species], equations.absent))
        invasion[:, species] = equations.growth_of(species, densities, values)
    response, settled = np.zeros(len(points)), np.ones(len(points), dtype=bool)
    firmness = np.ones(len(points))
    if subset and len(points):
        matrix = (
            points[:, subset, None] * equations.jacobian(points, values)[:, subset][:, :, subset]
        )
        own = np.linalg.eigvals(matrix)
        eigenvalues[:, subset] = own + 1 if equations.kind == "map" else own
        decay = 1 - np.abs(own + 1) if equations.kind == "map" else -own.real
        # Each eigenvalue is judged by its own size: a centre is not stable, a slow mode may be.
        settled = (decay > NEUTRAL * np.abs(own)).all(axis=1)
        response = np.trace(matrix, axis1=1, axis2=2)
        firmness = np.abs(own).min(axis=1) / np.maximum(np.abs(own).max(axis=1), 1e-300)
    return present, eigenvalues, invasion, settled, response, firmness


def outcomes(
    equilibria: Equilibria, species: Sequence[str], tolerance: float = NEUTRAL
) -> list[str]:
    """The outcome in words for each parameter set, if its stable equilibria are its only ends."""
    size = len(species)
    count = equilibria.present.sum(axis=1)
    grows = equilibria.grows_alone()
    alone = (count == 1) & equilibria.settled
    settles = np.zeros_like(grows)
    settles[equilibria.rows[alone], equilibria.present[alone].argmax(axis=1)] = True
    unsettled = np.asarray((grows & ~settles).any(axis=1))

    marginal = np.abs(equilibria.invasion) <= tolerance * np.abs(equilibria.response)[:, None]
    level = alone & (marginal | equilibria.present).all(axis=1)
    level_count = np.bincount(equilibria.rows[level], minlength=equilibria.sets)

    # An equilibrium that pulls firmly from every side is no line of equilibria.
    firm = (count > 1) & equilibria.settled & (equilibria.firmness > tolerance)
    level_count[equilibria.rows[firm]] = 0

    ends: list[set[tuple[bool, ...]]] = [set() for _ in range(equilibria.sets)]
    stable = equilibria.stable()
    for row, present in zip(
        equilibria.rows[stable], equilibria.present[stable].tolist(), strict=True
    ):
        ends[row].add(tuple(present))
    return [
        NEUTRALITY
        if level_count[row] >= max(size, 2)
        else named_outcome(ends[row], species, bool(unsettled[row]))
        for row in range(equilibria.sets)
    ]


def named_outcome(ends: set[tuple[bool, ...]], species: Sequence[str], unsettled: bool) -> str:
    # A species that never settles alone may run away, or resist invasion while it cycles.
    if unsettled and not any(map(all, ends)):
        return UNDETERMINED
    if not ends:
        return UNSETTLED
    if len(ends) > 1:
        return FOUNDER_CONTROL if all(sum(end) == 1 for end in ends) else START_DEPENDENT
    (end,) = ends
    survivors = [name for name, survives in zip(species, end, strict=True) if survives]
    if all(end):
        return COEXISTENCE if len(species) > 1 else PERSISTENCE
    if len(survivors) == 1:
        return f"{survivors[0]} wins"
    return f"{', '.join(survivors)} persist" if survivors else EXTINCTION


def survivors_in(outcome: str, species: Sequence[str]) -> list[str]:
    """Those that surely last under an outcome, as `named_outcome` words it."""
    if outcome in (COEXISTENCE, PERSISTENCE):
        return list(species)
    subsets = (each for count in (1, 2) for each in combinations(species, count))
    for each in subsets:
        if outcome in (f"{each[0]} wins" * (len(each) == 1), f"{', '.join(each)} persist"):
            return list(each)
    return []
