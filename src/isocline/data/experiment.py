"""The two designs of experiment: initial and final densities, or censuses over time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]
# By column of the table: its text in each culture, "" where that is blank.
Labels = Mapping[str, NDArray[np.str_]]


@dataclass(frozen=True)
class Units:
    """Words for labels. An empty `final` means that outcomes are in the unit of `density`."""

    time: str = "time unit"
    density: str = "density"
    final: str = ""

    @property
    def differ(self) -> bool:
        """Seeds in, grams out: one step cannot follow another, so there are no dynamics."""
        return self.final not in ("", self.density)


@dataclass(frozen=True)
class SeedBank:
    """By species: the share of seeds that germinate in a year, and of the rest that survive it.

    The standard errors are there only for the species whose rates came with one.
    """

    germination: Mapping[str, float]
    survival: Mapping[str, float]
    germination_se: Mapping[str, float] = field(default_factory=dict)
    survival_se: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Covariate:
    """A condition in each culture. Parameters and outcomes are given where it is `at`.

    A category has `levels`. A number has none, and its effects are per `scale` of it.
    One that `changes` is `at` in `values`: each culture's `courses` say how it departs from that.
    `fitted` has all the values that were read, whatever cultures are later chosen or made up.
    """

    values: np.ndarray
    at: float | str
    levels: tuple[str, ...] = ()
    scale: float = 1.0
    changes: bool = False
    fitted: np.ndarray | None = None

    @property
    def seen(self) -> np.ndarray:
        return self.values if self.fitted is None else self.fitted

    def select(self, rows: Mask | NDArray[np.intp]) -> Self:
        return replace(self, values=self.values[rows])


@dataclass(frozen=True)
class Transfers:
    """At each multiple of `every` after time 0, a `fraction` of a culture starts the next batch.

    A census at such a time comes before the transfer.
    """

    every: float
    fraction: float

    def times(self, first: float, last: float) -> Array:
        """Those from `first` on, and before `last`."""
        begin, end = np.ceil(np.array([first, last]) / self.every - 1e-6)
        return self.every * np.arange(max(begin, 1), end)


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """Cultures started at chosen densities and counted once, `dt` later.

    `initial` and `final` have a row for each culture and a column for each of `species`. An absent
    species starts at 0. `final` is NaN where it was absent or not counted, and 0 is a real outcome.
    Where it holds means, `se` and `n` have its shape. `labels` name the cultures, or their lines.

    `notes` are `Caution`s on how the file `source` was understood, and `assumptions` say what its
    columns were taken to mean. `blocks`, `covariates` and `unused` have, by column, a value for
    each culture: the last are those that differ between cultures but that the analysis ignores.
    """

    design: ClassVar[str] = "response"

    species: tuple[str, ...]
    initial: Array
    final: Array
    dt: Array
    labels: tuple[str, ...]
    se: Array | None = None
    n: Array | None = None
    units: Units = field(default_factory=Units)
    source: str = "the data"
    notes: tuple[str, ...] = ()
    blocks: Labels = field(default_factory=dict)
    unused: Labels = field(default_factory=dict)
    seed_bank: SeedBank | None = None
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    assumptions: tuple[str, ...] = field(default=(), kw_only=True)

    def __len__(self) -> int:
        return len(self.initial)

    def __repr__(self) -> str:
        return f"<response experiment: {len(self)} cultures of {', '.join(self.species)}>"

    @property
    def counted(self) -> Mask:
        """Where a row says something about a species' growth."""
        return (self.initial > 0) & np.isfinite(self.final)

    @property
    def step(self) -> float:
        """The median time from one count to the next."""
        return float(np.median(self.dt))

    @property
    def measured(self) -> tuple[str, ...]:
        """The species with an outcome. Any other is there only as a competitor."""
        return tuple(compress(self.species, self.counted.sum(axis=0) > 0))

    @property
    def why_no_dynamics(self) -> str:
        """Why one step cannot follow another, or "" if it can."""
        if self.units.differ:
            return "outcomes are not in the unit of the starting densities"
        return "a competitor's outcome was never measured" * (self.measured != self.species)

    def select(self, rows: Mask | NDArray[np.intp]) -> Self:
        """The same experiment with only these rows."""
        arrays = ("initial", "final", "dt", "se", "n", "is_focal")
        kept = {name: x[rows] for name in arrays if (x := getattr(self, name, None)) is not None}
        labels = tuple(self.labels[row] for row in np.arange(len(self))[rows])
        return replace(self, labels=labels, **kept, **_surroundings(self, rows))

    def vectors(self) -> "Response":
        """The displacement vectors, which in this design are the experiment itself."""
        return self

    def to_frame(self) -> pd.DataFrame:
        """The experiment as a wide table."""
        blocks = {"initial": self.initial, "final": self.final, "se": self.se, "n": self.n}
        columns = {
            f"{role}_{name}": block[:, index]
            for role, block in blocks.items()
            if block is not None
            for index, name in enumerate(self.species)
        }
        return pd.DataFrame(columns | {"dt": self.dt})


@dataclass(frozen=True, eq=False, repr=False)
class Neighbourhoods(Response):
    """Individuals, each with its `focal` species, its `fitness` and its `neighbours`.

    It is a `Response` with one outcome a row: `initial` counts the focal individual too, and
    `final` is the total that its species would make at that individual's rate. Species that are
    only neighbours come last. Only a table to be predicted, with no outcomes, needs `is_focal`.
    """

    design: ClassVar[str] = "neighbourhood"

    is_focal: Mask | None = None

    def __repr__(self) -> str:
        return f"<neighbourhoods: {len(self)} individuals of {', '.join(self.measured)}>"

    @property
    def _own(self) -> Mask:
        return self.counted if self.is_focal is None else self.is_focal

    @property
    def focal(self) -> Indices:
        return self._own.argmax(axis=1)

    @property
    def fitness(self) -> Array:
        shares = self.final[self._own] / self.initial[self._own]
        # A count stays whole, whatever it was multiplied and divided by.
        return np.where(np.isclose(shares, shares.round(), 1e-13, 0), shares.round(), shares)

    @property
    def neighbours(self) -> Array:
        return self.initial - self._own

    def to_frame(self) -> pd.DataFrame:
        """A row per individual: its species, its outcome, and its neighbours of each species."""
        own = pd.DataFrame({"focal": np.array(self.species)[self.focal], "fitness": self.fitness})
        return pd.concat([own, pd.DataFrame(self.neighbours, columns=self.species)], axis=1)


class Course(NamedTuple):
    """A column's values in one culture, at rising times."""

    times: Array
    values: np.ndarray

    def before(self, times: Array) -> np.ndarray:
        """Each value holds from its own time until the next."""
        return self.values[(np.searchsorted(self.times, times) - 1).clip(0)]


@dataclass(frozen=True, eq=False)
class Culture:
    """One population followed over time.

    `times` rise strictly. `counts` has a row per time and a column per species of the series, with
    NaN for a missed census. `added` is the time from which each species is present: infinite if it
    never is, and later than the first census only if the user said that it was added late.
    `below` marks the counts that were under a detection limit. Each holds half its limit.
    `courses` has, by column, the covariates that change and the measured resources.
    """

    name: str
    times: Array
    counts: Array
    added: Array
    below: Mask | None = None
    courses: Mapping[str, Course] = field(default_factory=dict, kw_only=True)

    @property
    def present(self) -> Mask:
        return np.isfinite(self.added)

    @property
    def counted(self) -> Mask:
        """Where a count is an observation of a species that was there."""
        return np.isfinite(self.counts) & (self.times[:, None] >= self.added)


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """Cultures that were counted again and again.

    `removal` is a known per-capita loss rate. With `inoculum`, each population's first count is its
    known start. With `shares`, the counts are parts of a total that was not measured. `transfers`
    were made; `under_transfer` was not, but the long run and predictions are wanted under it.
    `resources` are columns in each culture's `courses`. The other fields are as in a `Response`.
    """

    design: ClassVar[str] = "series"
    why_no_dynamics: ClassVar[str] = ""

    species: tuple[str, ...]
    cultures: tuple[Culture, ...]
    removal: float = 0.0
    units: Units = field(default_factory=Units)
    source: str = "the data"
    notes: tuple[str, ...] = ()
    blocks: Labels = field(default_factory=dict)
    unused: Labels = field(default_factory=dict)
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    inoculum: bool = False
    transfers: Transfers | None = None
    shares: bool = False
    assumptions: tuple[str, ...] = field(default=(), kw_only=True)
    under_transfer: Transfers | None = field(default=None, kw_only=True)
    resources: tuple[str, ...] = field(default=(), kw_only=True)

    def __len__(self) -> int:
        return len(self.cultures)

    def __repr__(self) -> str:
        return f"<series: {len(self)} cultures of {', '.join(self.species)}>"

    @property
    def regime(self) -> Transfers | None:
        """The transfers under which the long run is judged."""
        return self.under_transfer or self.transfers

    def as_wanted(self) -> Self:
        """The cultures under `under_transfer`, which takes the place of any steady loss too."""
        if self.under_transfer is None:
            return self
        return replace(self, transfers=self.under_transfer, removal=0.0)

    @property
    def step(self) -> float:
        """The median time from one census to the next."""
        return float(np.median(np.concatenate([np.diff(each.times) for each in self.cultures])))

    def select(self, rows: Mask | NDArray[np.intp]) -> Self:
        """The same experiment with only these cultures."""
        cultures = tuple(self.cultures[row] for row in np.arange(len(self))[rows])
        return replace(self, cultures=cultures, **_surroundings(self, rows))

    def vectors(self) -> Response:
        """The displacement from each complete census to the next, with no transfer in it."""
        starts, ends, gaps, labels = [], [], [], []
        for culture in self.cultures:
            there = culture.times[:, None] >= culture.added
            complete = (culture.counted == there).all(axis=1)
            times = culture.times[complete]
            counts = np.where(there, culture.counts, 0.0)[complete]
            carried, whole = self._carried_over(times)
            starts.append((counts[:-1] * carried[:, None])[whole])
            ends.append(np.where(counts[:-1] > 0, counts[1:], np.nan)[whole])
            gaps.append(np.diff(times)[whole])
            labels += [f"{culture.name}, time {time:g}" for time in times[:-1][whole]]
        initial, final, dt = map(np.concatenate, (starts, ends, gaps))
        shared = _surroundings(self, np.repeat(np.arange(len(self)), [len(each) for each in gaps]))
        shared |= {"units": self.units, "source": self.source, "assumptions": self.assumptions}
        return Response(self.species, initial, final, dt, tuple(labels), **shared)

    def _carried_over(self, times: Array) -> tuple[Array, Mask]:
        """For each interval: the share that starts it, and whether no transfer falls inside it."""
        if self.transfers is None or len(times) < 2:
            return np.ones(len(times[1:])), np.ones(len(times[1:]), dtype=bool)
        moments = self.transfers.times(times[0], times[-1])
        at_start = np.isclose(times[:-1, None], moments, rtol=1e-6, atol=0)
        inside = (moments > times[:-1, None]) & (moments < times[1:, None]) & ~at_start.any(axis=0)
        carried = np.where(at_start.any(axis=1), self.transfers.fraction, 1.0)
        return carried, inside.sum(axis=1) == 0

    def to_frame(self) -> pd.DataFrame:
        """The observed counts as a long table."""
        rows = [
            (culture.name, culture.times[row], self.species[column], culture.counts[row, column])
            for culture in self.cultures
            for row, column in np.argwhere(culture.counted)
        ]
        return pd.DataFrame(rows, columns=["culture", "time", "species", "count"])


Experiment = Response | Series


def _surroundings(data: Experiment, rows: Mask | NDArray[np.intp]) -> dict[str, Any]:
    return {
        "blocks": {column: labels[rows] for column, labels in data.blocks.items()},
        "unused": {column: labels[rows] for column, labels in data.unused.items()},
        "covariates": {column: each.select(rows) for column, each in data.covariates.items()},
    }


def is_additive(data: Response) -> bool:
    """Whether only the first species was measured, always from one density, among others."""
    if data.design != "response" or data.measured != data.species[:1] or len(data.species) < 2:
        return False
    return bool(np.ptp(data.initial[data.counted[:, 0], 0]) == 0)
