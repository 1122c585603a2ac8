"""Which rows really grew together."""

import re

import numpy as np
import pandas as pd

from isocline.data.files.conditions import rows_named
from isocline.data.files.table import Columns, Table
from isocline.data.hints import Evident, Hint, Question
from isocline.data.layout import Layout
from isocline.data.vocabulary import MONOCULTURE, has_role, words
from isocline.data.wording import fold, listing, match, plural, quoted

_CONTROL = re.compile(r"(controls?|ctrl|ctl|cntrl)\d*")
_MIXTURE = re.compile(
    r"\b(mix|mixed|mixtures?|together|competition|competing|comp|both|combined|paired|pairs?"
    r"|(co|bi|poly) ?cultures?|interspecific|with (competitor|neighbou?r)s?)\d*\b"
)
_REPLICATE = re.compile(r"(?i)(.*[\W_])?rep(licate)?s?(?![a-z])")
# These options are for mixtures only.
_MIXED = {"total", "shares", "added"}
# In fewer cultures than this, the pattern could be chance.
_FEWEST = 3


def check_mixtures(table: Table, layout: Layout, records: pd.DataFrame) -> None:
    """Ask before species that seem to have grown apart are taken to have grown together."""
    present = records[records["present"]]
    sizes = present.groupby("culture")["species"].transform("nunique")
    mixed = present[sizes > 1]
    doubtful = mixed[~rows_named(table, "together")[mixed["row"]]]
    if not doubtful.empty:
        species = list(present["species"].unique())
        # Monocultures elsewhere in the table show that its author labels them apart.
        all_mixed = bool((sizes == len(species)).all())
        for name, column in table.columns.items():
            if column.looks_numeric or (name in layout.used and name not in layout.culture):
                continue
            apart = {label for label in column.labels if MONOCULTURE.fullmatch(label)}
            if not table.options.keys() & {"alone", "together"}:
                _split_evident(table, name, present[sizes == 1], doubtful, species)
            _ask(table, layout, doubtful, name, apart)
            if all_mixed:
                _ask(table, layout, doubtful, name, _unmixed(table, layout, name, species))
    if layout.shape == "long" and not layout.apart and not doubtful.empty:
        if len(mixed) == len(present) and "time" in present and not table.options.keys() & _MIXED:
            _ask_if_only_numbered(table, layout, doubtful)
        labels = f"a label in {listing(layout.culture)}: {listing(doubtful['label'].unique(), 6)}"
        note = "Rows of different species were joined into a mixture where they share "
        note += labels if layout.culture else "a time"
        table.note(f"{note}. If they grew apart, give --alone COL=VALUE.", "rows-joined")


def monoculture_labels(table: Table, name: str) -> list[str]:
    """The labels that say "alone", if all the others in the file say "mixed". Otherwise none."""
    labels = list(dict.fromkeys(table.columns[name].labels))
    apart = [label for label in labels if MONOCULTURE.fullmatch(label)]
    others = [label for label in labels if label not in apart]
    return apart if others and all(_reads_as_mixture(label, []) for label in others) else []


def _split_evident(
    table: Table, name: str, single: pd.DataFrame, mixed: pd.DataFrame, species: list[str]
) -> None:
    """'Monoculture' beside 'Mixture' leaves no doubt, unless a stray count made the mixture."""
    apart, labels = monoculture_labels(table, name), table.labels(name)
    named = any(fold(one) in words(label) for one in species for label in apart)
    if named or np.isin(labels[single["row"]], apart).any():
        return
    if np.isin(labels[mixed["row"]], apart).any():
        raise Evident(
            f"The species with {listing(apart, 6)} in {quoted(name)} were read as grown apart, "
            "each in a culture of its own. If they grew together, give --together COL=VALUE.",
            "grown-apart",
            alone=[f"{name}={label}" for label in apart],
        )


def _unmixed(table: Table, layout: Layout, name: str, species: list[str]) -> set[str]:
    """The labels of a treatment that, by contrast with its others, may stand for monocultures."""
    labels = set(table.columns[name].labels)  # of the whole file, whatever `where` has kept
    treatment = name in layout.culture or has_role(name, "grouping")
    if not treatment and ("" in labels or len(labels) > 4):
        return set()
    labels.discard("")
    if mixtures := {label for label in labels if _reads_as_mixture(label, species)}:
        return labels - mixtures
    # A control is as often an untreated mixture, so it counts only where a label joins the rows.
    if layout.shape != "long" or len(labels) < 2 or match(table.options.get("by", ""), [name]):
        return set()
    return {label for label in labels if any(map(_CONTROL.fullmatch, words(label)))}


def _reads_as_mixture(label: str, species: list[str]) -> bool:
    parts = words(label)
    if {"no", "non", "not", "without"} & set(parts):
        return False
    named = sum(name.casefold() in parts for name in species)
    return named > 1 or bool(_MIXTURE.search(" ".join(parts)))


def _ask(table: Table, layout: Layout, mixed: pd.DataFrame, name: str, suspects: set[str]) -> None:
    if not suspects:
        return
    labels = pd.Series(table.labels(name)[mixed["row"]], index=mixed.index)
    labels = labels[labels.isin(suspects)]
    if labels.empty:
        return
    first = mixed.loc[labels.index[0]]
    species = mixed["species"][mixed["culture"] == first["culture"]].unique()
    culture = layout.culture if name in layout.culture else (*layout.culture, name)
    conditions = [f"{name}={value}" for value in labels.unique()]
    raise Question(
        f"{table.name}, {table.line(first['row'])}: {listing(species, 8)} share the label "
        f"{quoted(labels.iloc[0])} in {quoted(name)}. Did they grow apart? Answer with "
        "--alone COL=VALUE or --together COL=VALUE.",
        Hint("If they grew apart", culture=culture, alone=conditions),
        Hint("If they really grew together", together=conditions),
    )


def _ask_if_only_numbered(table: Table, layout: Layout, mixed: pd.DataFrame) -> None:
    """Monocultures have replicate numbers too. Where none falls, nothing shows that they met."""
    if not all(map(_REPLICATE.match, layout.culture)):
        return
    for _, own in mixed.groupby("species"):
        curve = own.groupby("time")["count"].mean().to_numpy()
        if len(curve) < 5 or not 2 * curve[0] < curve.max() < 1.3 * curve[-2:].mean():
            return
    labels = [f"{layout.species_column}={label}" for label in table.values(layout.species_column)]
    raise Question(
        f"{table.name}: did {listing(mixed['species'].unique(), 8)} grow together? No column names "
        "a vessel or a mixture, and each levels off or still rises, as it would alone.",
        Hint("If each grew alone", alone=labels),
        Hint("If they grew together", together=labels),
    )


def refuse_split_treatments(table: Table, layout: Layout, records: pd.DataFrame) -> None:
    """A culture has one treatment. Two, with no time repeated, are two cultures run together."""
    if "culture" in table.options:
        return
    present = records[records["present"]]
    for name in table.columns:
        if name in layout.used or not has_role(name, "treatment"):
            continue
        labels = pd.Series(table.labels(name)[present["row"]], index=present.index)
        varies = labels[labels != ""].groupby(present["culture"]).nunique() > 1
        if varies.any():
            values = labels[present["culture"] == varies.idxmax()].unique()
            raise Question(
                f"{table.name}: what looks like one culture has {listing(values, 5)} in the column "
                f"{quoted(name)}. Are these separate cultures? Either way, name the columns that "
                "identify a culture with --culture, or rename that column.",
                Hint("If they are separate cultures", culture=[*layout.culture, name]),
            )


def without_placeholders(table: Table, layout: Layout, records: pd.DataFrame) -> pd.DataFrame:
    """Join the rows of a wide table that each give the outcome of one species in one culture."""
    mixed = records[records.duplicated("row", keep=False)]
    alive = mixed[mixed["final"] > 0]
    one_each = not alive["row"].duplicated().any() and alive["species"].nunique() > 1
    if not one_each or (mixed["final"] == 0).sum() < 2 * _FEWEST:
        return records
    starts = mixed.pivot(index="row", columns="species", values="initial").fillna(0)
    mixed = mixed.assign(start=mixed["row"].map(starts.groupby(list(starts)).ngroup()))

    vessels = _vessels(table, layout.identity, mixed)
    if layout.culture and _complementary(mixed, vessels):
        return _joined(table, layout, records, mixed.assign(vessel=vessels))
    for name in table.columns if layout.like is None else ():
        if name not in layout.used and _complementary(mixed, _vessels(table, (name,), mixed)):
            raise Question(
                f"{table.name}: rows with the same start and the same {quoted(name)} each give one "
                "species' outcome, and 0 for the other. Those zeros would be fitted as deaths. "
                "Name the columns that identify a culture with --culture, or leave them blank.",
                Hint("If such rows are one culture", culture=[name]),
            )
    table.note(
        "Warning: no mixture ends with more than one species above zero, and the zeros were read "
        "as deaths. If a zero only means that the species was not counted in that row, leave the "
        "cell blank.",
        "zeros-as-deaths",
    )
    return records


def _vessels(table: Table, columns: Columns, mixed: pd.DataFrame) -> pd.Series:
    return mixed.groupby([table.groups(*columns)[mixed["row"]], "start", "dt"]).ngroup()


def _complementary(mixed: pd.DataFrame, vessels: pd.Series) -> bool:
    """No vessel has more rows than species, or two outcomes for one, and several have two rows."""
    sizes = mixed.groupby(vessels)[["row", "species"]].nunique()
    alive = (mixed["final"] > 0).groupby([vessels, mixed["species"]]).sum()
    return bool(
        (sizes["row"] <= sizes["species"]).all()
        and (alive <= 1).all()
        and (alive.groupby(level=0).sum() > 1).sum() >= _FEWEST
    )


def _joined(
    table: Table, layout: Layout, records: pd.DataFrame, mixed: pd.DataFrame
) -> pd.DataFrame:
    vessels = mixed.groupby("vessel")
    # With a row missing, a zero may be the placeholder for it.
    whole = vessels["row"].transform("nunique") == vessels["species"].transform("nunique")
    mixed = mixed.assign(
        culture=vessels["culture"].transform("min"),
        final=np.where(whole | (mixed["final"] > 0), mixed["final"], np.nan),
    )
    own = mixed.sort_values("final", ascending=False).drop_duplicates(["vessel", "species"])
    note = f"{plural(mixed['row'].nunique(), 'row')} that each give one species' outcome were "
    note += f"joined by {listing(layout.culture)} into {plural(vessels.ngroups, 'culture')}"
    table.note(f"{note}, and their zeros were not read as deaths.", "placeholders")
    return pd.concat([records.drop(mixed.index), own[records.columns]]).sort_index()
