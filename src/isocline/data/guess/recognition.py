"""Tell a response experiment from a series, and give each column its role; or say why not."""

import re
from dataclasses import replace

from isocline.data.files.header import LOGARITHM
from isocline.data.files.table import Table
from isocline.data.guess.columns import free_columns, with_species_cells
from isocline.data.guess.neighbour_columns import neighbourhood_layout
from isocline.data.guess.repeats import species_hints
from isocline.data.guess.response_columns import response_layout
from isocline.data.guess.series_columns import may_be_counts, series_layout
from isocline.data.hints import Hint, Question
from isocline.data.layout import UNNAMED, Layout
from isocline.data.options.catalogue import RESPONSE_OPTIONS, SERIES_OPTIONS, among
from isocline.data.reshape.cells import stage_columns
from isocline.data.vocabulary import is_amount, is_time, unit_of_fitness, without_stage, words
from isocline.data.wording import flag, listing, match, quoted
from isocline.errors import InputError

_LAYOUTS = """Say which is which:
  initial and final densities, a column per species:  --initial A,B --final C,D
  the same, a row per focal species:  --focal COL --competitor COL --initial OWN,OTHER --final COL
  a row per individual:  --focal COL --fitness COL --competitor COL --neighbours COL
  the same, a column per species of neighbour:  --focal COL --fitness COL --neighbours A,B
  censuses, a column per species:  --time COL --counts A,B
  censuses, a row per species:  --time COL --species-column COL --counts COL"""
_ENDS = "final|end|obs|yield|harvest|mass|weight|wt|offspring|after|count|seed|plants|fecund"


def recognise(table: Table) -> Layout:
    layout = neighbourhood_layout(table) or _of_cultures(table)
    # With per_individual, the initial densities always count the individual itself.
    implied = table.options.get("per_individual") or None
    if not layout.fitness and table.options.get("focal_counted", implied) != implied:
        raise InputError(
            "The option focal_counted is for counts of neighbours. Name them with --neighbours, "
            "and the outcome with --fitness."
        )
    blocks, covariates, resources = (
        tuple(dict.fromkeys(table.listed_by(option)))
        for option in ("block", "covariate", "resource")
    )
    layout = replace(layout, blocks=blocks, covariates=covariates, resources=resources)
    _check_roles(table, layout)
    _ask_about_stages(table, layout)
    _ask_about_origins(table, layout)
    _check_repeated_names(table, layout)
    labels = (layout.species_column, layout.competitor, table.named_by("by"), *layout.identity)
    for column in filter(None, labels):
        table.refuse_formulas(column)
    _check_logarithms(table, layout)
    return layout


def _of_cultures(table: Table) -> Layout:
    response, series = among(RESPONSE_OPTIONS, table.options), among(SERIES_OPTIONS, table.options)
    layout = None if series else response_layout(table)
    if layout is None and not response:
        layout = series_layout(table)
    if layout is None and series and (response or response_layout(table)):
        raise InputError(
            f"{table.name} is read as a response experiment (initial and final densities), but "
            f"--{series[0].replace('_', '-')} is for a series of censuses. Give one kind only."
        )
    if layout is None:
        raise unrecognised(table)
    layout = replace(layout, stages=stage_columns(table))
    if layout.stages and layout.design == "response":
        raise InputError(
            f"{table.name} is a response experiment, in which --sum adds columns but not rows. "
            "Give the parts a column each, and add them with --sum NAME=A+B."
        )
    return with_species_cells(table, layout)


def _check_roles(table: Table, layout: Layout) -> None:
    single = [layout.time, layout.total, layout.fitness, layout.competitor, layout.species_column]
    single += layout.counts + layout.initial + layout.final + layout.se + layout.neighbours
    single += layout.blocks + layout.resources + layout.species_from + layout.stages
    # The time itself may be a covariate: the age of the medium.
    single += (name for name in layout.covariates if name != layout.time)
    for column in filter(None, single):
        if single.count(column) > 1:
            roles = " and the ".join(role for role, own in layout.roles.items() if column in own)
            raise InputError(
                f"{table.name}: {quoted(column)} is given twice, for the {roles}. Choose one role."
            )


def _ask_about_origins(table: Table, layout: Layout) -> None:
    """Sheets that each hold a plain 'count' may be a species each."""
    if table.origin not in layout.culture or len(layout.names) != 1 or "names" in table.options:
        return
    if layout.names[0] == UNNAMED or is_amount(layout.names[0]):
        raise Question(
            f"{table.name}: no column names the species. Is each {table.origin} a species of its "
            "own? Answer with --species-column, or with --names if there is only one.",
            *species_hints(table, layout, table.origin),
            Hint("If all are one species", names=[UNNAMED]),
        )


def _check_repeated_names(table: Table, layout: Layout) -> None:
    """A name that several columns have means the first, but only if the user chose it."""
    options = table.options
    chosen = set(layout.counts) if options.keys() & {"counts", "replicates", "columns"} else set()
    chosen.update(*(getattr(layout, role) for role in ("initial", "final") if role in options))
    for column in sorted(layout.used - chosen):
        table.check_unique(column)
    for column in sorted(chosen & table.repeated_names):
        copies = [name for name in table.columns if name.startswith(f"{column} (column ")]
        if unused := [name for name in copies if name not in layout.used]:
            table.note(
                f"Warning: several columns are named {quoted(column)}, and the first was read. "
                f"Options know the others as {listing(unused, 6)}.",
                "repeated-name",
            )


def _check_logarithms(table: Table, layout: Layout) -> None:
    """Every model is one of densities, and would fit their logarithms without complaint."""
    measured = ("counts", "initial", "final", "fitness", "neighbours")
    roles = {role: layout.roles.get(role, []) for role in measured}
    logged = {role: list(filter(LOGARITHM.search, names)) for role, names in roles.items()}
    columns = [name for names in logged.values() for name in names]
    if not columns:
        return
    remedy = "Convert them back (10^x for log10, exp(x) for ln, 2^x for log2)"
    if "columns" in table.options or all(role in table.options for role in logged if logged[role]):
        table.note(
            f"Warning: the numbers in {listing(columns, 8)} were taken as densities, though named "
            f"as logarithms. If they are logarithms, the results mean nothing. {remedy}.",
            "logarithms",
            "withhold",
        )
        return
    named = " ".join(flag(role, *names) for role, names in roles.items() if names)
    raise InputError(
        f"{table.name}: going by the name, the numbers in {listing(columns, 8)} are logarithms, "
        f"but the models need densities. {remedy} and rename the columns; --error log then fits "
        f"on a log scale. If they are densities already, give {named}."
    )


def unrecognised(table: Table) -> Question:
    """The layouts with their options, and the readings for which there is some evidence."""
    free = free_columns(table)
    labels = [name for name in free if not table.columns[name].looks_numeric]
    numbers = (name for name in free if name not in labels and not is_time(name))
    amounts = [name for name in numbers if may_be_counts(table, name) or "count" in words(name)]
    focal, rival = _like("focal|target", labels), _like("other|compet|neighb|background", labels)
    hints = _focal_hints(focal[0], rival[0], amounts) if focal and rival else []
    if not focal and not among(SERIES_OPTIONS, table.options):
        hints = _wide_hints(amounts)
    # Species that are both values and headings are focal individuals and their neighbours.
    focal += [x for x in labels if any(match(one, amounts) for one in table.values(x)[:30])]
    near = _like("neighb|compet|densit", amounts)[:1] if rival else []
    for name in _like(_ENDS, amounts)[:3] if focal and not hints else ():
        case = f"If each row is one individual, whose outcome is in {quoted(name)}"
        hints.append(Hint(case, focal=focal[0], fitness=name, neighbours=near))
    problem = f"the columns were not recognised. They are {listing(table.columns, 40)}."
    if given := among(RESPONSE_OPTIONS, table.options):
        problem += f" The option {given[0]} says that this is a response experiment."
    return Question(f"{table.name}: {problem}\n{_LAYOUTS}", *hints)


def _like(pattern: str, names: list[str]) -> list[str]:
    return [name for name in names if re.search(pattern, name, re.IGNORECASE)]


def _starts_and_ends(amounts: list[str]) -> tuple[list[str], list[str]]:
    """From looser words than would be safe to act on."""
    # Seeds and plants may be put in or come out. What was put in stands further left.
    either = re.findall("(?i)seed|plants|densit", " ".join(amounts))
    found = (_like(one, amounts) for one in ("start|init|sown|found|before", *either[:1], "_0$"))
    initial = next(filter(None, found), [])
    return initial, _like(_ENDS, [name for name in amounts if name not in initial])


def _response_hint(initial: list[str], final: list[str], **more: object) -> Hint:
    more["final_unit"] = None if unit_of_fitness(initial[0]) else unit_of_fitness(final[0])
    pairs = zip(initial, final, strict=False)
    names = [" ".join(word for word in a.split() if word in b.split()) for a, b in pairs]
    more["names"] = names if len(set(names) - {""}) == len(initial) > 1 else None
    case = f"If each species' total outcome is in {listing(final, 4)}"
    return Hint(case, initial=initial, final=final, **more)


def _focal_hints(focal: str, rival: str, amounts: list[str]) -> list[Hint]:
    initial, final = _starts_and_ends(amounts)
    if len(initial) != 2:
        initial = _like("own|focal|target", amounts)[:1] + _like("other|compet|neighb", amounts)[:1]
        rest = [name for name in amounts if name not in initial]
        final = rest if len(rest) == 1 else [name for name in final if name in rest]
    if len(set(initial)) != 2:
        return []
    if _like("other|compet|neighb", initial[:1]):
        initial.reverse()
    return [_response_hint(initial, [name], focal=focal, competitor=rival) for name in final[:3]]


def _wide_hints(amounts: list[str]) -> list[Hint]:
    """The outcomes of one kind stand side by side, or each among its species' other columns."""
    initial, final = _starts_and_ends(amounts)
    size, marks = len(initial), _marks(initial)
    sets = (final[at::step][:size] for step in range(1, 5) for at in range(len(final)))
    alike = {each[0]: each for each in sets if each and _marks(each) == marks}
    return [_response_hint(initial, each) for each in alike.values()][:3]


def _marks(names: list[str]) -> list[str]:
    """The names without the beginning and the end that they share: 'a', 'b' for 'a1', 'b1'."""
    for _ in ("beginning", "end"):
        while all(names) and len({name[0].casefold() for name in names}) == 1:
            names = [name[1:] for name in names]
        names = [name[::-1] for name in names]
    return [name.casefold() for name in names]


def _ask_about_stages(table: Table, layout: Layout) -> None:
    """'ruby males' and 'ruby females' would pass for two species."""
    if layout.shape != "wide" or table.options.keys() & {"counts", "initial"}:
        return
    wholes: dict[str, list[str]] = {}
    for column in filter(None, (*layout.counts, *layout.initial, *layout.final)):
        if (whole := without_stage(column)) is not None:
            wholes.setdefault(whole or UNNAMED, []).append(column)
    wholes = {whole: parts for whole, parts in wholes.items() if len(parts) > 1}
    if wholes:
        listed = {role: layout.roles.get(role) for role in ("counts", "initial", "final")}
        raise Question(
            f"{table.name}: are {listing(next(iter(wholes.values())))} one species? Add such "
            "columns with --sum NAME=A+B, or list the species' columns to keep them apart.",
            Hint(
                "If they are sexes or stages of one species",
                sum=[f"{whole}={'+'.join(parts)}" for whole, parts in wholes.items()],
            ),
            Hint("If each is to be fitted as a species", **listed),
        )
