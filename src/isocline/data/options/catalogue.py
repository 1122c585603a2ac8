"""Every option, once. The command line and the study.toml template are built from this table."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

Options = Mapping[str, Any]
_Function = TypeVar("_Function", bound=Callable[..., object])


@dataclass(frozen=True)
class Option:
    """One option. `name` is its Python keyword and its key in study.toml.

    `kind` says how a value is checked, and `example` is a value for the template.

    >>> where = next(option for option in OPTIONS if option.name == "where")
    >>> where.flag, where.metavar, where.repeatable
    ('--where', 'COL=VALUE', True)
    """

    name: str
    metavar: str | None
    kind: str
    example: object
    help: str
    section: str
    choices: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        return "--model" if self.name == "models" else "--" + self.name.replace("_", "-")

    @property
    def repeatable(self) -> bool:
        return self.kind in ("conditions", "additions", "models", "sums", "lists", "settings")

    @property
    def switch(self) -> bool:
        return self.kind in ("switch", "answer")

    @property
    def denial(self) -> str:
        """For a switch that the table may suggest: the flag that says no. Otherwise empty."""
        return "--no-" + self.flag[2:] if self.kind == "answer" else ""


# A `kind` that is a tuple lists the choices.
# fmt: off
_SECTIONS: dict[str, list[tuple[str, str | None, str | tuple[str, ...], object, str]]] = {
    "Labels and units": [
        ("title", "TEXT", "text", "Two species in one bottle", "Title of the report"),
        ("names", "X,Y", "list", ["X", "Y"], "Species names for the listed columns"),
        ("rename", "OLD=NEW", "settings", {"Avena.sativa": "oat"},
         "Another name for a column or a label, which the other options then use"),
        ("time_unit", "UNIT", "text", "day", "Unit of time, for labels"),
        ("density_unit", "UNIT", "text", "adults", "Unit of density, for labels"),
        ("final_unit", "UNIT", "text", "g",
         "Response: unit of the outcome, if not that of density (seeds in, grams out)"),
    ],
    "Columns of a response experiment": [
        ("initial", "A,B", "list", ["sown X", "sown Y"],
         "Columns of initial densities, species by species; OWN,OTHER for focal rows"),
        ("final", "C,D", "list", ["harvest X", "harvest Y"], "Columns of final densities"),
        ("se", "E,F", "list", ["se X", "se Y"], "Columns of standard errors of the final means"),
        ("n", "COL", "list", ["replicates"],
         "Column of the number of replicates in each mean, a column per species, or a number"),
        ("dt", "COL", "interval", 1,
         "Column of the time from initial to final count, or a number (default 1)"),
        ("focal", "COL", "text", "focal", "Column naming the species counted in each row"),
        ("competitor", "COL", "text", "competitor", "Column naming the focal species' competitor"),
        ("per_individual", None, "switch", True,
         "The final columns are outcomes per individual, not totals"),
        ("offspring_per", "X=4,Y=150", "yields", {"X": 4, "Y": 150},
         "New individuals for each unit of the outcome (pod, gram, survivor), by species or one "
         "for all"),
    ],
    "A row per focal individual, and annual plants": [
        ("fitness", "COL", "text", "seeds", "Column of the outcome of one focal individual"),
        ("neighbours", "COL[,COL]", "list", ["X", "Y"],
         "Counts of neighbours: a column per species, or one column with competitor"),
        ("focal_counted", None, "answer", True,
         "Whether the focal individual is among the counts of its species (default: it is not)"),
        ("germination", "X=0.2,Y=0.8", "shares", {"X": 0.2, "Y": 0.8},
         "Share of the seeds that germinate each year, by species or one for all"),
        ("seed_survival", "X=0.3,Y=0.1", "shares", {"X": 0.3, "Y": 0.1},
         "Share of the other seeds that survive the year, by species or one for all"),
        ("germination_se", "X=0.02", "shares", {"X": 0.02}, "Standard errors of germination"),
        ("seed_survival_se", "X=0.05", "shares", {"X": 0.05}, "Standard errors of seed survival"),
        ("seed_bank", "FILE", "path", "seed_bank.csv",
         "Instead of those: a table with a column for the species and for each of them"),
    ],
    "Columns of a series": [
        ("time", "COL", "text", "day", "Column of times or dates"),
        ("counts", "A,B", "list", ["X", "Y"],
         "Columns of counts, species by species; one column in a long table"),
        ("replicates", "A,B", "list", ["well A", "well B"],
         "Instead of counts: columns that are each a culture of the same species"),
        ("total", "COL", "text", "OD600",
         "Column of total densities, of which the counts are shares (of 1, of 100, or reads)"),
        ("resource", "COL", "lists", ["glucose"],
         "Column of a measured resource or product, which is not a species"),
        ("shares", None, "answer", True,
         "The counts are shares of a total that was not measured; or no, they are densities"),
        ("blank", "X|COL=VALUE", "blank", 0.09,
         "Subtract this reading of the medium; or the mean of these rows, which are then left out"),
        ("detection_limit", "X", "positive", 10,
         "Counts below this, zeros and negative readings included, are only known to be below it"),
    ],
    "Cultures and rows": [
        ("species_column", "COL", "text", "species", "Column naming the species in a long table"),
        ("species_from", "COL,COL", "list", ["strain 1", "strain 2"],
         "Columns whose cells name the species of the listed columns, row by row"),
        ("sum", "NAME=A+B", "sums", ["X=X males+X females"],
         "Add the columns in which one species was counted; or, with a bare COL in a series, the "
         "rows that differ only in that column"),
        ("culture", "COL[,COL]", "list", ["treatment", "replicate"],
         "Columns that together identify one culture"),
        ("block", "COL[,COL]", "list", ["tray"],
         "Columns of trays, plots or batches; cultures that share a label share a random effect"),
        ("covariate", "COL", "lists", ["temperature"],
         "Column of a condition, a number or a category, that changes growth and competition. In a "
         "series it may change within a culture"),
        ("at", "COL=VALUE", "settings", {"temperature": 25},
         "The value of a covariate at which to give parameters and outcomes (default: its mean, or "
         "its first level)"),
        ("alone", "COL=VALUE", "conditions", ["treatment=monoculture"],
         "These rows are monocultures, one culture per species"),
        ("together", "COL=VALUE", "conditions", ["treatment=control"],
         "These rows are mixtures, though their label suggests monocultures"),
        ("species", "X,Y", "list", ["X", "Y"],
         "Analyse these species; cultures that hold any other are left out"),
        ("where", "COL=VALUE", "conditions", ["food=low", "day<=60"],
         "Keep these rows; also !=, <, <=, > and >="),
        ("by", "COL", "text", "temperature", "Analyse each group of rows and compare the groups"),
        ("group", "VALUE", "text", "25", "With by: the group to analyse in full"),
    ],
    "What was done to a series": [
        ("added", "SPECIES=TIME", "additions", {"Y": 3},
         "This species was added at this time, at one of several, or when 'first' seen"),
        ("harvested", None, "switch", True,
         "The rows of one time are replicates that were harvested, and so each seen once"),
        ("inoculum", None, "answer", True,
         "Each population's first count is its known start, not a measurement (default: if the "
         "starts repeat exactly)"),
        ("transfer_every", "TIME", "positive", 24,
         "Serial transfer: the time between transfers. A census at such a time comes before it"),
        ("transfer_fraction", "F", "carried", 0.05,
         "Serial transfer: the fraction carried over, such as 0.01 for a dilution of 1 in 100"),
        ("transfer_at_start", None, "answer", True,
         "Serial transfer: the count at time 0 also comes before a transfer"),
        ("transfers", None, "answer", False,
         "Whether regular falls in the counts are transfers; say no if they are not"),
        ("removal", "RATE", "rate", 0.1, "Known per-capita loss rate, per time unit"),
        ("dilution", "FRACTION", "fraction", 0.1,
         "Fraction removed per time unit as a steady loss (instead of removal); not a transfer"),
    ],
    "The file": [
        ("sheet", "NAME", "text", "Sheet1", "Sheet of a workbook, or 'all' to join them"),
        ("encoding", "NAME", "encoding", "cp1250", "Text encoding, where it is not detected"),
        ("decimal", None, ("point", "comma"), "comma", "Decimal mark, where 1,234 is ambiguous"),
        ("date_order", None, ("dmy", "mdy", "ymd"), "dmy",
         "Order of day, month and year, where 01/02/2024 is ambiguous"),
    ],
    "Analysis": [
        ("models", "NAME", "models", ["lotka-volterra", "theta"],
         "Model to fit (default: those that suit the data)"),
        ("weights", None, ("variance", "se", "none", "fitted"), "variance",
         "Response: weights 1/(n se²), 1/se², equal, or weights that follow how the scatter "
         "grows with the mean"),
        ("error", None, ("normal", "scaled", "log", "sqrt", "negative-binomial"), "scaled",
         "Error model"),
        ("noise", None, ("both", "counts", "growth"), "both",
         "Series: whether the noise is in the counts, in growth, or in both"),
        ("step", None, ("difference", "integrated", "both"), "integrated",
         "Response: a flow crosses dt in one difference step, is integrated, or is tried both "
         "ways"),
        ("interactions", None, ("any", "competitive"), "competitive",
         "One generation: competitive holds every coefficient at 0 or more"),
        ("shrink", None, ("auto", "none"), "none",
         "Pull the effects between species toward a common value, as far as the data choose "
         "(default: auto for series and neighbourhoods of four or more species)"),
        ("lag_phase", None, "answer", True,
         "Series: estimate for each species a pause before growth starts in fresh medium "
         "(default: if the data clearly show one)"),
        ("under_transfer", "EVERY,FRACTION", "regime", [24, 0.01],
         "Series: give the long run, and predictions, under a serial transfer that was not run"),
        ("lag", None, "switch", True, "Series: estimate a time lag too"),
        ("resamples", "N", "whole", 2000, "Number of resamples behind the intervals"),
        ("seed", "N", "whole", 0, "Seed of the random numbers"),
        ("details", None, "switch", True, "fit prints everything, and not only the answer"),
        ("until", "T", "rate", 60, "predict follows the fitted cultures on to this time"),
    ],
    "A series with a column per culture and species": [
        ("columns", None, "columns",
         {"X alone": {"X": "X mono"}, "mixture": {"X": "X mixed", "Y": "Y mixed"}},
         'A table per culture, holding species = "column"'),
    ],
    "Independent measurements": [
        ("observed", None, "observed",
         {"carrying_capacity": {"X": 1200, "Y": 600}, "equilibrium": {"X": 650, "Y": 300}},
         "By species, to be held against the fitted values"),
    ],
    "Your own models": [
        ("formula", None, "formulas",
         [{"name": "my-model", "growth": "r * (1 - (N + alpha * M) / K)", "kind": "flow"}],
         'Per-capita growth in N (own density) and M (the other\'s); kind is "flow" or "map"'),
    ],
}
# fmt: on

EVERY_OPTION = tuple(
    Option(name, metavar, kind, example, purpose, section)
    if isinstance(kind, str)
    else Option(name, "|".join(kind), "choice", example, purpose, section, kind)
    for section, rows in _SECTIONS.items()
    for name, metavar, kind, example, purpose in rows
)
# These are tables in study.toml and dictionaries in Python. They have no flag.
NESTED_OPTIONS = tuple(x for x in EVERY_OPTION if x.kind in ("columns", "observed", "formulas"))
OPTIONS = tuple(option for option in EVERY_OPTION if option not in NESTED_OPTIONS)

# The options that only one design has.
RESPONSE_OPTIONS = (
    "initial", "final", "focal", "competitor", "se", "n", "dt", "final_unit", "per_individual",
    "offspring_per",
)  # fmt: skip
SERIES_OPTIONS = (
    "time", "counts", "replicates", "columns", "added", "harvested", "removal", "dilution",
    "total", "shares", "detection_limit", "inoculum", "transfer_every", "transfer_fraction",
    "transfer_at_start", "transfers", "blank", "resource", "under_transfer",
)  # fmt: skip
SEED_BANK_OPTIONS = ("germination", "seed_survival", "germination_se", "seed_survival_se")


def among(names: tuple[str, ...], options: Options) -> list[str]:
    """Those of these options that are given. To say no to one says nothing about the design."""
    return [name for name in names if options.get(name, False) is not False]


def documents_options(function: _Function) -> _Function:
    """Put a numpydoc entry for every option in place of the docstring's line `{options}`."""
    lines = []
    for option in EVERY_OPTION:
        text = f"{option.section}. " * (option in NESTED_OPTIONS) + f"{option.help}."
        values = " or ".join(map(repr, option.choices)) or f"as in {option.example!r}"
        lines.append(f"{option.name} : {values}")
        lines += textwrap.wrap(text, 88, initial_indent="    ", subsequent_indent="    ")
    if function.__doc__:  # python -OO strips docstrings
        function.__doc__ = inspect.cleandoc(function.__doc__).replace("{options}", "\n".join(lines))
    return function
