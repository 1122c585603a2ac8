"""Forecasts of who lasts in real pairs, from their early censuses, against what then happened.

    python benchmarks/real_pairs.py FOLDER [--sets friedman 15 23 ...]

FOLDER holds pennekamp2018_pairs.csv, from pennekampster/Code_and_data_OverallEcosystemStability,
and friedman2017_*_timeSeries.xlsx, from jfriedman-micro/micro_assembly_rules. Each pair is fitted
with its monocultures. The event is that a species makes up over 1% of a mixture at the end. Brier
scores are averaged over a species' mixtures, and then over species.
"""

import argparse
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import isocline

SURVIVING, SURE = 0.01, 0.95
# The method was chosen on the first three.
SETS = ("friedman", "15", "23", "17", "19", "21", "25")
FRIEDMAN = {
    "transfer_every": 1,
    "transfer_fraction": 1 / 1500,
    "transfer_at_start": True,
    "detection_limit": 0.001,
}
COLUMNS = ["culture", "time", "species", "count"]


def pairs_in(folder: Path, name: str) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, dict]]:
    """For each pair: the counts to fit, those that are scored, and the options."""
    if name == "friedman":
        files = [
            folder / f"friedman2017_{kind}_timeSeries.xlsx" for kind in ("monoculture", "pair")
        ]
        table, options = isocline.read(files, sheet="all", **FRIEDMAN).to_frame(), FRIEDMAN
        last_fitted, first_scored = 2, 5
    else:
        table = pd.read_csv(folder / "pennekamp2018_pairs.csv").query(f"temperature == {name}")
        table = table[["microcosmID", "day", "predicted_species", "species_biomass"]]
        table, options = table.set_axis(COLUMNS, axis=1).dropna(), {}
        table["culture"] = "jar " + table["culture"].astype(str)
        last_fitted, first_scored = 17, 31
    members = table.groupby("culture")["species"].agg(frozenset)
    for pair in map(frozenset, combinations(sorted(set(table["species"])), 2)):
        # Of Friedman's eight replicates of a monoculture, three are enough.
        alone = [members.index[members == {each}][:3] for each in sorted(pair)]
        mixed = members.index[members == pair]
        own = table[table["culture"].isin([*mixed, *alone[0], *alone[1]])]
        late = own[(own["time"] >= first_scored) & own["culture"].isin(mixed)]
        if len(late):
            yield own[own["time"] <= last_fitted], late, options


def scored(early: pd.DataFrame, late: pd.DataFrame, options: dict) -> pd.DataFrame:
    """By mixture and species: the event, and the probability that each method gave it."""
    until, means = (
        late["time"].unique().mean(),
        late.groupby(["culture", "species"])["count"].mean(),
    )
    table = (means > SURVIVING * means.groupby("culture").transform("sum")).to_frame("event")
    fits = isocline.compare(None, isocline.read(early, **options))
    found = isocline.predict(fits, until=until).survival.set_index(["culture", "species"])
    table["Isocline"] = found["probability"]
    for culture, species in table.index:
        counts = (
            early[early["culture"] == culture]
            .pivot(index="time", columns="species")["count"]
            .dropna()
        )
        floored = counts.clip(lower=early["count"][early["count"] > 0].min() / 2)
        ratio = np.log(floored[species] / (floored.sum(axis=1) - floored[species]))
        alive = counts[species].iloc[-1] > SURVIVING * counts.iloc[-1].sum()
        table.loc[(culture, species), ["No change", "Trend"]] = (
            0.9 if alive else 0.1,
            trend(ratio, until),
        )
    return table.reset_index()


def trend(ratio: pd.Series, until: float) -> float:
    """A log ratio goes on at half its recent slope, with errors that grow as a random walk."""
    recent, ahead = ratio.iloc[-4:], until - ratio.index[-1]
    slope = np.polyfit(recent.index, recent, 1)[0] if len(recent) > 1 else 0.0
    steps = np.diff(recent) - slope / 2 * np.diff(recent.index)
    spread = np.sqrt(ahead * np.sum(steps**2) / max(np.ptp(recent.index), 1)) + 0.1
    return norm.sf(np.log(SURVIVING / (1 - SURVIVING)), recent.iloc[-1] + slope / 2 * ahead, spread)


def summary(table: pd.DataFrame) -> dict:
    methods = ["Isocline", "No change", "Trend"]
    errors = table[methods].sub(table["event"], axis=0) ** 2
    sure = table[(table["Isocline"] - 0.5).abs() >= SURE - 0.5]
    right = int(((sure["Isocline"] > 0.5) == sure["event"]).sum())
    scores = errors.groupby([table["pair"], table["species"]]).mean(skipna=False).mean(skipna=False)
    return {
        "Pairs": table["pair"].nunique(),
        **{method: round(float(score), 3) for method, score in scores.items()},
        "Sure calls right": f"{right} of {len(sure)}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", default=SETS, choices=SETS)
    given, tables = parser.parse_args(), {}
    for name in given.sets:
        pairs = enumerate(pairs_in(given.folder, name))
        tables[name] = pd.concat(scored(*each).assign(pair=f"{name} {k}") for k, each in pairs)
        print(name, summary(tables[name]), flush=True)
    if pennekamp := [table for name, table in tables.items() if name != "friedman"]:
        print("Pennekamp", summary(pd.concat(pennekamp)))
    print("all", summary(pd.concat(tables.values())))


if __name__ == "__main__":
    main()
