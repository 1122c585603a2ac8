"""What a response experiment counted, and what it therefore cannot tell."""

import numpy as np
import pandas as pd

from isocline.data.experiment import Mask, Response
from isocline.data.files.table import Table
from isocline.data.wording import listing, plural, quoted
from isocline.errors import InputError


def drop_uncounted(table: Table, records: pd.DataFrame) -> pd.DataFrame:
    counted = records["final"].notna()
    if not counted.any():
        raise InputError(f"{table.name} has no final density for any species that was present.")
    informative = counted.groupby(records["culture"]).transform("any")
    elsewhere = counted.groupby(records["species"]).transform("any")
    missed = informative & elsewhere & ~counted & records["own"]
    for chosen, sentence in (
        (~informative, "Left out for want of any final density: {}."),
        (missed, "A species was present but not counted in {}."),
    ):
        rows = records["row"][chosen].unique()
        if len(rows):
            lines = listing((table.line(row) for row in rows[:3]), quote=False)
            more = ", ..." if len(rows) > 3 else ""
            table.note(sentence.format(f"{plural(len(rows), 'row')} ({lines}{more})"))
    return records[informative]


def counted_first(records: pd.DataFrame, species: tuple[str, ...]) -> tuple[str, ...]:
    """Those never counted go last, where the fitter expects them."""
    counted = set(records["species"][records["final"].notna()].unique())
    return tuple(sorted(species, key=lambda name: name not in counted))


def note_design(table: Table, experiment: Response) -> None:
    counted: Mask = experiment.counted
    for index, name in enumerate(experiment.species[:20]):
        initial = experiment.initial[counted[:, index]]
        if len(initial) == 0:
            table.note(
                f"{quoted(name)} was present but never counted, so it was read as a competitor "
                "only: its effect can be estimated, but not its own growth."
            )
            continue
        met = initial.max(axis=0) > 0
        others = [other for other, there in zip(experiment.species, met, strict=True) if there]
        if len(others) == 1 and len(experiment.species) > 1:
            table.note(f"Warning: {quoted(name)} was never counted with a competitor.")
        elif len(others) > 1:
            scaled = initial[:, met] / initial[:, met].max(axis=0)
            spread = np.linalg.svd(scaled - scaled.mean(axis=0), compute_uv=False)
            if (spread > 1e-6).sum() < len(others):
                table.note(
                    f"Warning: where {quoted(name)} was counted, the initial densities of "
                    f"{listing(others, 8)} never vary independently (a fixed total, ratio or "
                    "density), so their effects cannot be told apart."
                )
