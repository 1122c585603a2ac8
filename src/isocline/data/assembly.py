"""From a table and options to a study: its layout, its groups and their experiments."""

from dataclasses import dataclass, field, replace

from isocline.data.checks.remarks import note_layout
from isocline.data.experiment import Experiment
from isocline.data.files.conditions import conditions_in, kept_rows, rows_meeting_all, rows_named
from isocline.data.files.limits import MAX_GROUPS
from isocline.data.files.table import Table
from isocline.data.guess.advice import PREPARE
from isocline.data.guess.columns import without_summary_rows
from isocline.data.guess.meaning import ask_about_blanks, ask_about_outcomes
from isocline.data.guess.neighbour_columns import neighbourhood_species
from isocline.data.guess.recognition import recognise
from isocline.data.guess.turning import with_key, with_monocultures_stacked, with_row_per_census
from isocline.data.hints import BadCell, Evident
from isocline.data.layout import Layout
from isocline.data.options.catalogue import Options
from isocline.data.options.values import analysis_from, check_together
from isocline.data.reshape.cells import renamed, with_summed_columns
from isocline.data.reshape.covariates import changing_covariates, chosen_conditions
from isocline.data.reshape.species import find_species, species_labels
from isocline.data.stages import experiment_of
from isocline.data.study import Observed, Study
from isocline.data.wording import flag, listing, match, pick, quoted
from isocline.errors import InputError


@dataclass(frozen=True, eq=False)
class ReadStudy(Study):
    """A study that remembers how its table was read, so that another can be read like it.

    `settled` holds the options that were given and those that were evident.
    """

    columns: Layout = field(default=Layout("", ""), repr=False)
    headings: tuple[str, ...] = field(default=(), repr=False)
    names: dict[str, str] = field(default_factory=dict, repr=False)
    settled: Options = field(default_factory=dict, repr=False)
    by_census: bool = field(default=False, repr=False)


def study_of(table: Table) -> Study:
    options = table.options
    table = renamed(with_key(table))
    check_together(options)  # only now, since a plate's key gives the option `by`
    headings = tuple(table.columns)
    table = with_monocultures_stacked(table)
    table, filters = _filtered(with_row_per_census(table))
    table = with_summed_columns(table)
    by = table.named_by("by")

    layout = replace(recognise(table), filters=filters | {by} if by else filters)
    layout = replace(layout, changing=changing_covariates(table, layout))
    layout = replace(layout, at=tuple(chosen_conditions(table, layout).values()))
    ask_about_blanks(table, layout)
    note_layout(table, layout)
    if layout.design == "neighbourhood":
        names = neighbourhood_species(table, layout)
    else:
        table = without_summary_rows(table, layout)
        names = species_labels(table, layout)
    try:
        groups = _groups(table, by, layout, names) if by else {}
        experiment = _chosen_group(groups, options) if by else experiment_of(table, layout, names)
    except BadCell as error:
        if options.keys() & {"counts", "replicates", "columns", "final", "fitness"}:
            raise
        raise InputError(
            f"{error}\nThe columns were guessed from their names: {layout.in_words}. If that is "
            f"wrong, name them with options. {PREPARE}"
        ) from None
    ask_about_outcomes(table, layout, list(groups.values()) or [experiment])
    return ReadStudy(
        experiment,
        title=options.get("title", ""),
        analysis=analysis_from(options),
        observed=_observed(options, list(names.values()), experiment),
        by=by or None,
        groups=groups,
        layout=f"{layout.design}, {layout.shape}",
        columns=layout,
        headings=headings + tuple(table.columns),
        names=names,
        settled=options,
        by_census=bool(table.headings),
    )


def _filtered(table: Table) -> tuple[Table, frozenset[str]]:
    """The rows that `where` keeps, and the columns that options have looked at."""
    texts = table.options.get("where", ())
    keep = rows_meeting_all(table, conditions_in(table, "where"))
    if texts and not keep.any():
        raise InputError(f"{table.name}: no row meets all of {listing(texts)}.")
    table = kept_rows(table, keep, texts) if texts else table
    conditions = conditions_in(table, "where", "alone", "together", "blank")
    return table.take(~rows_named(table, "blank")), frozenset(one.column for one in conditions)


def _groups(table: Table, by: str, layout: Layout, names: dict[str, str]) -> dict[str, Experiment]:
    table.check_unique(by)
    labels, values = table.labels(by), table.values(by)
    remedy = f"Fill it in, or give {flag('where', f'{by}!=NA')}."
    table.refuse(labels == "", by, f"puts this row in no group. {remedy}")
    if len(values) > MAX_GROUPS:
        raise InputError(
            f"{table.name}: {quoted(by)} has {len(values):,} values, but the limit is {MAX_GROUPS} "
            "groups. To fit replicates together, use --culture instead of --by."
        )
    groups = {}
    for value in values:
        rows = table.take(labels == value)
        rows.note(f"This is the group {quoted(value)} of {quoted(by)}.", "group")
        try:
            groups[value] = experiment_of(rows, layout, names)
        except InputError as error:
            if not isinstance(error, Evident):
                error.args = (f"In the group {quoted(value)} of {quoted(by)}: {error}",)
            raise
    return groups


def _chosen_group(groups: dict[str, Experiment], options: Options) -> Experiment:
    wanted = options.get("group", next(iter(groups)))
    name = match(wanted, groups) or match(wanted.removesuffix(".0"), groups) or wanted
    return groups[pick(name, groups, f"There is no group {quoted(wanted)}", "The groups are")]


def _observed(options: Options, names: list[str], experiment: Experiment) -> Observed:
    """Values for species of the table that this analysis leaves out are checked, then dropped."""
    kept = {}
    for key, values in options.get("observed", {}).items():
        named = {find_species(name, names, f"observed.{key}"): values[name] for name in values}
        # An equilibrium with another species in it says nothing about these.
        foreign = key == "equilibrium" and any(
            density > 0 and name not in experiment.species for name, density in named.items()
        )
        kept[key] = {x: named[x] for x in experiment.species if x in named and not foreign}
    return Observed(**kept)
