"""What a verdict takes the data to mean, in the names of the user's own columns."""

from collections.abc import Iterable, Mapping

from isocline.data.experiment import Experiment, Neighbourhoods, Response, Series, is_additive
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.wording import listing, plural, quoted


def assumptions(layout: Layout, experiment: Experiment, options: Options) -> tuple[str, ...]:
    """A few short sentences, which stand beside the verdict."""
    if isinstance(experiment, Series):
        sentences = _of_series(layout, experiment, options)
    else:
        sentences = _of_response(layout, experiment, options)
    return tuple(sentence[0].upper() + sentence[1:] + "." for sentence in sentences if sentence)


def _named(columns: Iterable[str]) -> str:
    names = list(dict.fromkeys(filter(None, columns)))
    return listing(names, 3 if len(names) == 3 else 2)


def _of_series(layout: Layout, series: Series, options: Options) -> list[str]:
    counts = "shares of an unknown total" if series.shares else "densities"
    if layout.total:
        counts = f"shares of {quoted(layout.total)}"
    counts += " plus a blank" * bool(options.get("blank"))
    regime = f"all are lost at a steady rate of {series.removal:.3g}" * bool(series.removal)
    if transfers := series.transfers:
        regime = f"every {transfers.every:g}, after any census then, a fraction "
        regime += f"{transfers.fraction:.3g} is carried over"
    long_run = ""
    if wanted := series.under_transfer:
        long_run = f"the long run is under a transfer of {wanted.fraction:.3g} every "
        long_run += f"{wanted.every:g}, into the same medium, and the species grow in each batch "
        long_run += "as they did in those fitted"
    return [
        f"the numbers in {_named(layout.counts)} are {counts}, and {quoted(layout.time)} is time",
        _one_culture(layout, series, options),
        regime,
        *(f"a row's {quoted(name)} holds until the next row" for name in layout.changing),
        long_run,
    ]


def _one_culture(layout: Layout, series: Series, options: Options) -> str:
    labels = _named(layout.species_from + layout.culture + layout.blocks)
    if options.get("harvested"):
        return "each row is a replicate that was harvested, and so seen once"
    if layout.culture_of_column:
        return f"the columns hold {plural(len(series), 'separate culture')}"
    rows = f"rows that agree in {labels}" if labels else "all rows"
    if any(getattr(note, "code", "") == "runs" for note in series.notes):
        return f"{rows} are one culture until the time starts again"
    apart = f", or one per species if {_named(options['alone'])}" if "alone" in options else ""
    return f"{rows} are one culture{apart}"


def _of_response(layout: Layout, response: Response, options: Options) -> list[str]:
    outcome, each = _named((layout.fitness, *layout.final)), options.get("offspring_per", 1)
    offspring = "seed" if response.seed_bank else "individual"
    if is_additive(response):
        meaning = f"{quoted(response.species[0])} has one density, so only its yield loss is fitted"
    elif response.units.differ:
        meaning = (
            f"the outcomes are in another unit, {response.units.final}, so they give no long run"
        )
    elif each != 1:
        sizes = each.items() if isinstance(each, Mapping) else [("all", each)]
        yields = listing((f"{size:g} for {name}" for name, size in sizes), 3, quote=False)
        meaning = f"new {offspring}s for each unit of {outcome}: {yields}"
    elif isinstance(response, Neighbourhoods):
        meaning = f"each unit of {outcome} is one new {offspring} of the next generation"
    else:
        meaning = "starts and outcomes are in one unit, so one step can follow another"
    columns = f"cultures go from {_named(layout.initial)} to {outcome}"
    if isinstance(response, Neighbourhoods):
        among = "includes" if layout.initial or options.get("focal_counted") else "leaves out"
        counts = _named(layout.neighbours + layout.initial) or _named([layout.competitor])
        columns = f"the count in {counts} {among} the focal individual"
    joined = bool(layout.culture and (layout.shape != "wide" or layout.fitness))
    whole = "individual" if layout.fitness else "culture"
    return [
        columns,
        meaning,
        f"rows that agree in {_named(layout.culture)} are one {whole}" * joined,
    ]
