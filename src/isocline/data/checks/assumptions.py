"""What a verdict takes the data to mean, in the names of the user's own columns."""

from collections.abc import Iterable

from isocline.data.experiment import Experiment, Neighbourhoods, Response, Series
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.wording import listing, plural, quoted


def assumptions(layout: Layout, experiment: Experiment, options: Options) -> tuple[str, ...]:
    """A few short sentences, which stand beside the verdict."""
    if isinstance(experiment, Series):
        sentences = _of_series(layout, experiment, options)
    else:
        sentences = _of_response(layout, experiment)
    return tuple(sentence[0].upper() + sentence[1:] + "." for sentence in sentences if sentence)


def _named(columns: Iterable[str]) -> str:
    return listing(dict.fromkeys(filter(None, columns)), 2)


def _of_series(layout: Layout, series: Series, options: Options) -> list[str]:
    counts = "shares of an unknown total" if series.shares else "densities"
    if layout.total:
        counts = f"shares of {quoted(layout.total)}"
    regime = f"a share {series.removal:.3g} is lost per unit of time" * bool(series.removal)
    if transfers := series.transfers:
        regime = f"every {transfers.every:g}, a fraction {transfers.fraction:.3g} is carried over"
    return [
        f"the numbers in {_named(layout.counts)} are {counts}, and {quoted(layout.time)} is time",
        _one_culture(layout, series, options),
        regime,
    ]


def _one_culture(layout: Layout, series: Series, options: Options) -> str:
    labels = _named(layout.species_from + layout.culture + layout.blocks)
    if options.get("harvested"):
        return "each row is a replicate that was harvested, and so seen once"
    if layout.culture_of_column:
        return f"the columns hold {plural(len(series), 'separate culture')}"
    if labels:
        apart = f", but for {_named(options['alone'])}" if "alone" in options else ""
        return f"rows that agree in {labels} are one culture{apart}"
    return "all rows are one culture" if len(series) == 1 else f"there are {len(series)} cultures"


def _of_response(layout: Layout, response: Response) -> list[str]:
    outcome = _named((layout.fitness, *layout.final))
    if isinstance(response, Neighbourhoods):
        among = "includes" if layout.initial else "leaves out"
        counts = _named(layout.neighbours + layout.initial)
        offspring = "seed" if response.seed_bank else "individual"
        return [
            f"{outcome} is one individual's outcome, in {response.units.final}"
            if response.units.differ
            else f"each unit of {outcome} is one new {offspring}",
            f"the count in {counts} {among} the focal individual",
        ]
    unit = f"in {response.units.final}" if response.units.differ else "in the same unit"
    joined = layout.shape != "wide" and layout.culture
    return [
        f"cultures start at {_named(layout.initial)} and end at {outcome}, {unit}",
        ""
        if response.units.differ
        else "the outcomes are taken to start the next generation, with none lost",
        f"rows that agree in {_named(layout.culture)} are one culture" if joined else "",
    ]
