"""What the name of a column suggests that it holds."""

import re
from collections.abc import Iterable, Sequence

from isocline.data.wording import fold, match

_AMOUNT = "counts?|abundances?|density|densities|individuals|numbers?|biomass|volume|population"
_TREATMENT = "treatment|trt|set|series|experiment|exp|condition|trial|run|site"
ROLES = {
    "initial": "initial|init|start|starting|n0|sown|founders",
    "final": "final|end|ending|nt|harvest|harvested",
    "se": "se|sem|stderr|std[ _.]?err(?:or)?|standard[ _.]error",
    "sd": "sd|stdev|std[ _.]?dev|standard[ _.]deviation",
    "n": "n|replicates|reps|n[ _.]?rep(?:licate)?s?|sample[ _.]size",
    "dt": "dt|duration|interval|delta[ _.]?t|δt",
    "count": _AMOUNT + "|cells|pop",
    "species": "species|sp|spp|taxon|taxa|organism",
    "culture": "culture|replicate|rep|vial|tube|bottle|flask|jar|pot|plot|tank|cage|well|dish"
    "|microcosm|mesocosm|chemostat",
    "strain": "strain|isolate|genotype|clone",
    "stage": "sex|stage|life stage|instar",
    "block": "block|batch|tray|shelf|plate",
    "treatment": _TREATMENT,
    "grouping": _TREATMENT + "|group|block|batch|type",
    "other": "temp|temperature|ph|humidity|salinity|light|rain|rainfall|total|sum|mean|average"
    "|id|index|sample|row|no|obs|x|figure|table|notes?|comments?|ratio|proportion|percent|dilution",
}
_FILLER = rf"{_AMOUNT}|id|name|no|nr|num|label|code|mean|size|of"
_TIME_UNITS = {
    "second": "seconds? secs? s",
    "minute": "minutes? mins?",
    "hour": "hours? hrs? h",
    "day": "days? d",
    "week": "weeks? wks?",
    "month": "months?",
    "year": "years? yrs?",
    "generation": "generations? gen",
}
_TIME = (
    "time|times|timepoint|timestep|timestamp|datetime|t|date|age|census|doy|seconds?|minutes?"
    "|hours?|hrs?|days?|weeks?|months?|years?|generations?|gen"
)
_TIME_FILLER = "elapsed|sampling|sample|point|step|number|no|in|of|julian|since|start|d|h|s|min"
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
_GAP = r"(?:\s*[_.:-]\s*|\s+)"

MONOCULTURE = re.compile(
    r"(.*[\W_])?(mono[ -]?cultures?|monospecific|mono|alone|(single|one)[ _-]species"
    r"|pure[ _-]cultures?|separately|in[ _-]isolation|unmixed"
    r"|(no|without|w/o)[ _-]?(comp|competitors?|competition|neighbou?rs?))([\W_\d].*)?"
    r"|(single|pure|solo|sole|solitary|isolated|isolation|separated?|sep|apart)[\W_\d]*",
    re.IGNORECASE,
)
_COMPANY = {"alone": "alone|mono|monoculture", "mixed": "mix|mixed|mixture|together|co-?culture"}
_CULTURE_WORD = re.compile(rf"({'|'.join(_COMPANY.values())}|{ROLES['culture']})\d*")
_STAGES = "males?|females?|adults?|juveniles?|larvae|pupae|nymphs?|eggs"
_NUMBER = "n|no|num|number|counts?|density"
_OTHERS = "neighbou?rs?|comp|competitors?|background"
_CONDITION = re.compile(
    r"((water|air|soil|room|medium|ambient|incubator|mean|avg|min|max|dissolved|relative) )*"
    r"(temp|temperature|ph|humidity|salinity|oxygen|o2|co2|conductivity|moisture|rainfall)"
    r"( (c|f|deg|degc|celsius|value|level|water|air|soil|mean|min|max))*"
)
# What cultures eat or make, or a unit that only such a substance has.
_SUBSTANCE = re.compile(
    r"\b((gluc|fruct|galact|lact|malt|sucr|xyl)ose|(acet|butyr|citr|form|lact|nitr|phosph|propion"
    r"|pyruv|silic|succin|sulf)ate|ethanol|glycerol|ammoni(a|um)|nitrite|no3|nh4|po4|sugar"
    r"|(substrate|resource|nutrient|metabolite)s?|[mμu]mol)\b"
)
# What a plant bears, each of which holds many seeds.
ORGANS = "pods|fruits|capsules|siliques|flowers|heads|ears|spikes|spikelets|panicles|inflorescences"
WELL = re.compile(r"([A-Pa-p])0?([1-9]|1\d|2[0-4])")
# Fewer columns than this, with names such as A1 and B2, may be species and their replicates.
FEWEST_WELLS = 12
# The name given to the column of a plate's readings.
READING = "plate reading"
_SPECIES = "species|sp|spp|name|id"
_OUTPUT = f"fitness|fecundity|seeds|seed (?:set|production|output)|offspring|biomass|{ORGANS}"
NEIGHBOURHOOD_ROLES = {
    "focal": rf"(?:focal|target|phytometer)(?: (?:{_SPECIES}))?",
    "competitor": rf"(?:{_OTHERS})(?: (?:{_SPECIES}))?",
    "neighbours": rf"(?:(?:{_NUMBER})(?: of)? )?(?:{_OTHERS})(?: (?:{_NUMBER}))?",
    "fitness": rf"(?:(?:{_NUMBER})(?: of)? )?(?:{_OUTPUT})(?: per (?:plant|individual|capita))?",
}
_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|sum|mean|average|(all|both) (species|spp))"
    r"( (n|counts?|density|abundance|number|biomass|cells|individuals))?"
)
_NUMBERING = re.compile(r"(#|№|nr|line|record|entry|serial|s/n|(sample|row|obs) ?#)\.?", re.I)
_STATISTIC = re.compile(
    r"\bn ?= ?\d+|\b(means?|average|avg|median|total|sd|sem?|observed)\b( of \d+)?|±|\+/-",
    re.IGNORECASE,
)
_SPAN = re.compile(r"duration|incubation|incubated|elapsed|period|interval|exposure")


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _BRACKETS.sub("", name) or name)
    return re.findall(r"[^\W_]+", fold(spaced))


def bracketed(name: str) -> str:
    """The unit in 'mass (g)'."""
    found = _BRACKETS.search(name)
    return found[1].strip() if found else ""


def reads_as(name: str, pattern: str | re.Pattern[str]) -> bool:
    """Whether the name's words, with single spaces between them, are just this."""
    return bool(re.fullmatch(pattern, " ".join(words(name))))


def has_role(name: str, *roles: str) -> bool:
    """The name says one of these and no more, as 'Initial density (per ml)' says "initial"."""
    said = "|".join(ROLES[role] for role in roles)
    return reads_as(name, rf"(?:(?:{_FILLER}) )*(?:{said})(?: (?:{_FILLER}))*")


def mentions_role(name: str, *roles: str) -> bool:
    """The name says one of these, alone or of a species."""
    return has_role(name, *roles) or any(species_part(name, role) for role in roles)


def is_error(name: str) -> bool:
    """The name is that of a species' standard error or deviation."""
    return any(species_part(name, role) for role in ("se", "sd"))


def with_role(names: Iterable[str], role: str) -> list[str]:
    return [name for name in names if has_role(name, role)]


def species_part(name: str, role: str) -> str | None:
    """What is left of 'initial_A' or 'A initial' without the role; None if it is not there."""
    extra = rf"(?:{_GAP}(?:{_AMOUNT}|final|mean))?"
    marker = rf"(?:mean{_GAP})?(?:{ROLES[role]}){extra}"
    for pattern in (
        rf"(?i:{marker}){_GAP}(?P<species>.+)",
        rf"(?P<species>.+?){_GAP}(?i:{marker})(?P<unit>\s*[(\[].*[)\]])?",
        rf"(?=[A-Za-z][a-z]{{2}})(?i:{marker})(?<=[a-z])(?P<species>[A-Z].*)",
    ):
        if found := re.fullmatch(pattern, name.removeprefix("# ")):
            return found["species"]
    return None


def without_shared_unit(names: Sequence[str]) -> list[str]:
    """'A (g)' and 'B (g)' are A and B, but 'A (wild)' and 'A (mutant)' stay as they are."""
    if len({fold(bracketed(name)) for name in names}) > 1:
        return list(names)
    return [_BRACKETS.sub("", name) or name for name in names]


def is_time(name: str) -> bool:
    core = [word for word in words(name) if not re.fullmatch(_TIME_FILLER, word)]
    return bool(core) and all(re.fullmatch(_TIME, word) for word in core)


def time_unit(name: str) -> str:
    for word in [fold(bracketed(name)), *words(name)]:
        for unit, spellings in _TIME_UNITS.items():
            if re.fullmatch(spellings.replace(" ", "|"), word):
                return unit
    return ""


def names_a_culture(name: str) -> bool:
    """As 'yeast mixed' or 'rep2' does, where a plain species was expected."""
    return any(_CULTURE_WORD.fullmatch(word) for word in words(re.sub(r"[()\[\]]", " ", name)))


def company(name: str) -> tuple[str, str]:
    """'A in mixture' is ("A", "mixed"), 'A alone' is ("A", "alone"), and 'A' is ("A", "")."""
    for kept, pattern in _COMPANY.items():
        if (rest := _without(name, rf"(?:in[ _])?(?:{pattern})")) is not None:
            return rest, kept
    return name, ""


def without_stage(name: str) -> str | None:
    """'A' for 'A males' or 'A_f'. None if the name has no sex or stage in it."""
    rest = _without(name, _STAGES)
    return _without(name, "(?<=[ _(])[mf](?=\\)?$)") if rest is None else rest


def is_amount(name: str) -> bool:
    """The name says what was measured, and not of which species."""
    return has_role(name, "count") or reads_as(name, r"n|value|cfu|od ?\d*")


def is_weight(name: str) -> bool:
    return bool(re.search(r"(?i)mass|weight|wt\b", name))


def _without(name: str, pattern: str) -> str | None:
    """The name less a whole word and the marks around it. None if it has no such word."""
    found = re.search(rf"(?i)[ _.:,-]*\(?(?<![^\W_])(?:{pattern})(?![^\W_])\)?", name)
    return (name[: found.start()] + name[found.end() :]).strip(" _.:,-") if found else None


def neighbour_species(column: str, focal_species: list[str]) -> str:
    """The species that a column counts: 'dock' for 'dock' or, if dock is focal, 'n_dock'."""
    marker = rf"(?:{_NUMBER}|{_OTHERS})"
    bare = re.sub(rf"(?i)^{marker}[\W_]+|[\W_]+{marker}$", "", column)
    return match(column, focal_species) or match(bare, focal_species) or column


def is_condition(name: str) -> bool:
    return any(map(_CONDITION.fullmatch, words(name))) or "°" in name


def is_turbidity(name: str) -> bool:
    pattern = rf"\b(od|abs) ?\d*\b|optical density|absorbance|{READING}"
    return bool(re.search(pattern, " ".join(words(name))))


def is_substance(name: str) -> bool:
    molar = re.fullmatch("[mµμu]M", bracketed(name))
    return bool(molar or _SUBSTANCE.search(" ".join(words(name))))


def why_a_total(name: str) -> str:
    return "the name is that of a total or mean" if reads_as(name, _TOTAL) else ""


def why_no_species(name: str) -> str:
    if _NUMBERING.fullmatch(name):
        return "the name is that of a row number"
    if reads_as(name, _CONDITION) or "°" in bracketed(name):
        return "the name is that of a condition of the culture"
    return why_a_total(name)


def species_parts(names: Iterable[str], role: str) -> list[str]:
    """The species of these columns: their names without the role, or a unit that all share."""
    return without_shared_unit([species_part(name, role) or name for name in names])


def unit_of(column: str) -> str:
    """What the brackets hold besides the name of a statistic: 'g' in 'mass (mean, g)'."""
    return _STATISTIC.sub("", bracketed(column)).strip(" ,;")


def suggests_time(name: str) -> bool:
    """Looser than `is_time`: one word or the unit is enough."""
    named = any(len(word) > 1 and (is_time(word) or _SPAN.fullmatch(word)) for word in words(name))
    return named or bool(time_unit(f"({bracketed(name)})"))


def unit_of_fitness(column: str) -> str:
    """A plant's weight is no number of offspring, so no generation can be made to follow it."""
    unit = bracketed(column)
    return (unit or "mass") if is_weight(column) or unit in ("g", "mg", "kg") else ""
