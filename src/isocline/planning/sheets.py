"""A data sheet with the pilot's rows, and then blank ones for the cultures that are planned."""

import numpy as np
import pandas as pd

from isocline.data.experiment import Culture, Experiment, Neighbourhoods, Response, Series, Units

# The label of the new cultures in a column of blocks, until the user gives them their own.
NEW_BLOCK = "new"


def data_sheet(pilot: Experiment | None, planned: Experiment) -> pd.DataFrame:
    parts = [_rows(each) for each in (pilot, planned) if each is not None]
    sheet = pd.concat(parts, ignore_index=True)
    return sheet.fillna(dict.fromkeys(pilot.blocks if pilot else (), NEW_BLOCK))


def sheet_options(data: Experiment) -> dict[str, object]:
    """What must be given with the sheet, since its columns do not say it."""
    options: dict[str, object] = {"block": list(data.blocks), "covariate": list(data.covariates)}
    options["at"] = {column: each.at for column, each in data.covariates.items()}
    if isinstance(data, Series):
        options |= {
            "inoculum": data.inoculum,
            "removal": data.removal or None,
            "culture": ["culture"],
        }
        if data.transfers:
            options |= {
                "transfer_every": data.transfers.every,
                "transfer_fraction": data.transfers.fraction,
                "transfer_at_start": False,
            }
        late = {
            name: {
                each.name: each.added[own]
                for each in data.cultures
                if each.times[0] < each.added[own] < np.inf
            }
            for own, name in enumerate(data.species)
        }
        options["added"] = {name: times for name, times in late.items() if times}
    elif data.seed_bank:
        options |= {
            "germination": dict(data.seed_bank.germination),
            "seed_survival": dict(data.seed_bank.survival),
        }
    if isinstance(data, Neighbourhoods):
        options |= {"focal": "focal", "fitness": "fitness", "neighbours": list(data.species)}
        options["focal_counted"] = False
    for kind in ("time", "density"):
        if (unit := getattr(data.units, kind)) != getattr(Units(), kind):
            options[f"{kind}_unit"] = unit
    if data.units.differ:
        options["final_unit"] = data.units.final
    return {name: value for name, value in options.items() if value not in (None, [], {})}


def _rows(data: Experiment) -> pd.DataFrame:
    if isinstance(data, Response):
        table, cultures = data.to_frame(), np.arange(len(data))
        if not isinstance(data, Neighbourhoods):
            # An absent species has nothing to be filled in.
            for own, name in enumerate(data.species):
                table.loc[data.initial[:, own] == 0, f"final_{name}"] = 0
    else:
        table = pd.concat(map(_censuses, data.cultures), ignore_index=True)
        table["species"] = np.array(data.species)[table["species"]]
        cultures = np.repeat(np.arange(len(data)), [len(_censuses(each)) for each in data.cultures])
    conditions = {**data.blocks, **{name: each.values for name, each in data.covariates.items()}}
    others = {name: labels for name, labels in data.unused.items() if name not in table}
    table = table.assign(
        **{name: values[cultures] for name, values in (others | conditions).items()}
    )
    for place, culture in enumerate(data.cultures if isinstance(data, Series) else ()):
        for name in culture.courses.keys() & conditions.keys():
            after = np.nextafter(table["time"][cultures == place].to_numpy(float), np.inf)
            table.loc[cultures == place, name] = culture.courses[name].before(after)
    return table


def _censuses(culture: Culture) -> pd.DataFrame:
    rows, species = np.nonzero(culture.times[:, None] >= culture.added)
    counts = culture.counts[rows, species].astype(object)
    for row in np.flatnonzero(culture.below[rows, species]) if culture.below is not None else ():
        counts[row] = f"<{2 * counts[row]:g}"
    return pd.DataFrame(
        {"culture": culture.name, "time": culture.times[rows], "species": species, "count": counts}
    )
