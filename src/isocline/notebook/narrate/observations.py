"""Sentences about the data, before any model."""

import numpy as np
import pandas as pd

from isocline.data import Experiment, Observed, Response
from isocline.data.wording import plural
from isocline.estimators.smoother import FEWEST_POINTS, Smoothed
from isocline.figures.observations import MOST_ARROWS
from isocline.notebook.narrate.phrases import bullets, clauses, duration, each_species
from isocline.notebook.text import escape, italic, listed, number


def design(experiment: Experiment) -> str:
    """What the experiment is, and how its file was understood."""
    names, units = listed(map(italic, experiment.species)), experiment.units
    span = ""
    if isinstance(experiment, Response):
        present, rows = experiment.initial > 0, "rows"
        what = "rows of means with standard errors" if experiment.se is not None else "rows"
        starts = plural(len(np.unique(experiment.initial, axis=0)), "distinct starting point")
        holds = f"{len(experiment):,} {what} on {names}, from {starts}"
        if units.differ:
            span = f" Outcomes are in {escape(units.final)}, not in the unit of the densities."
        elif np.ptp(dt := experiment.dt):
            span = f" The counts are {number(dt.min())} to {duration(dt.max(), units)} apart."
    else:
        present, rows = np.array([culture.present for culture in experiment.cultures]), "cultures"
        counts = sum(int(culture.counted.sum()) for culture in experiment.cultures)
        longest = max(np.ptp(culture.times) for culture in experiment.cultures)
        holds = (
            f"{counts:,} counts of {names} in {plural(len(experiment), 'culture')}, followed for "
            f"up to {duration(longest, units)}"
        )
    text = f"{escape(experiment.source)} holds {holds}."
    if (alone := (present.sum(axis=1) == 1).sum()) and len(experiment.species) > 1:
        text += f" In {alone:,} of the {rows} a species is alone."
    return f"{text}{span}\n{bullets(map(escape, experiment.notes))}"


def directions(experiment: Experiment) -> str:
    """How each species' per-capita result goes with each density, by a regression on ranks."""
    from statsmodels.regression.linear_model import OLS  # Slow to import.

    data = experiment.vectors()
    found: dict[str, list[str]] = {}
    for name in data.measured:
        own = data.species.index(name)
        rows = data.counted[:, own]
        start, final = data.initial[rows, own], data.final[rows, own]
        rate = final / start if data.units.differ else (final / start - 1) / data.dt[rows]
        others = data.initial[rows].sum(axis=1) - start
        ranks = pd.DataFrame({"its own density": start, "its competitors' density": others}).rank()
        ranks = ranks.loc[:, ranks.nunique() > 1].assign(constant=1.0)
        if (
            len(start) < 5
            or not np.ptp(rate)
            or not 1 < np.linalg.matrix_rank(ranks) == ranks.shape[1]
        ):
            found.setdefault("has too little variation to separate any trend", []).append(name)
            continue
        trend = OLS(pd.Series(rate).rank(), ranks).fit()
        trends = [
            (
                "shows no clear trend" if p > 0.05 else "falls" if slope < 0 else "rises",
                f"with {what}",
            )
            for what, slope, p in zip(ranks.columns[:-1], trend.params, trend.pvalues, strict=False)
        ]
        found.setdefault(clauses(trends), []).append(name)
    sentences = [
        f"For {listed(map(italic, names))} the per-capita result {trend}."
        for trend, names in found.items()
    ]
    return " ".join([*sentences, "This is a rough first look, by a regression on ranks."])


def smoothed_isoclines(smoothed: Smoothed, observed: Observed | None = None) -> str:
    """Where the smoother's lines run and cross, and how far to trust it."""
    sentences = []
    for own, name in enumerate(smoothed.species):
        growth = smoothed.growth[..., own]
        if np.isnan(growth).all():
            sentences.append(
                f"{italic(name)} cannot be smoothed: that needs {FEWEST_POINTS} distinct starts, "
                "not all on one line."
            )
        elif not np.nanmin(growth) < 0 < np.nanmax(growth):
            way = "grows" if np.nanmin(growth) >= 0 else "declines"
            sentences.append(
                f"{italic(name)} {way} throughout the sampled region, so its isocline is not seen."
            )
    crossings = smoothed.crossings()
    if crossings:
        places = listed(
            f"({number(float(f'{x:.2g}'))}, {number(float(f'{y:.2g}'))})" for x, y in crossings
        )
        sentences.append(f"The two lines meet near {places}.")
        if observed and observed.equilibrium:
            sentences.append(f"The measured equilibrium is {each_species(observed.equilibrium)}.")
    elif not sentences:
        sentences.append("The two lines do not meet within the sampled region.")
    shares = [
        f"{f'{share:.0%}' if share > 0.005 else 'none'} for {italic(name)}"
        for name, share in zip(smoothed.species, smoothed.explained, strict=True)
        if np.isfinite(share)
    ]
    if shares:
        sentences.append(
            "As a test, the smoother was made to predict points that it had not seen. The share of "
            f"their variation that it explains is {listed(shares)}."
        )
    return " ".join(sentences)


def vectors_caption(experiment: Experiment) -> str:
    """The caption of `figures.vectors`, which averages and samples when it must."""
    starts = experiment.vectors().initial
    distinct = len(np.unique(starts, axis=0))
    text = "Displacement vectors at full length."
    if distinct < len(starts):
        text += " Those with the same start are averaged."
    if distinct > MOST_ARROWS:
        text += f" A random {MOST_ARROWS} are drawn."
    return text
