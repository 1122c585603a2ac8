"""Contests under selection, and the stability of many competitors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from isocline.dynamics import Community
from isocline.figures import phase, style
from isocline.theory.pairs import balance
from isocline.theory.selection import Contest


def contest_histories(sets: Mapping[str, Sequence[Contest]]) -> Figure:
    """The first set's run with most reversals, and how long both species last in each set.

    `sets` are results of `theory.contests`, by label.
    """
    figure, (example, lasting) = style.panels(2, height=2.6)
    liveliest = max(next(iter(sets.values())), key=lambda run: run.reversals)
    phase.time_course(liveliest.path, ax=example)
    example.set_title("the run with most changes of lead")
    times = np.arange(max(run.path.times[-1] for runs in sets.values() for run in runs) + 1)
    keys = style.species_keys(liveliest.path.species)
    for (name, runs), dashes in zip(sets.items(), style.LINE_STYLES, strict=False):
        both = np.mean([times < run.lost_at for run in runs], axis=0)
        lasting.step(times, both, where="post", color=style.INK, linestyle=dashes)
        keys.append(style.key(name, linestyle=dashes))
    lasting.set(xlabel="time", ylabel="share with both species", ylim=(0, 1.03), title="all runs")
    lasting.margins(x=0)
    style.legend(figure, keys, liveliest.path.species)
    return figure


def community_stability(shares: pd.DataFrame, community: Community, beyond: float = 1.1) -> Figure:
    """Feasible shares, one community's eigenvalues, and its run at `beyond` its critical lag.

    `shares` are from `theory.feasible_shares`.
    """
    figure, (feasible, spectrum, course, spare) = style.panels(4, 2, height=2.5)
    course.set_subplotspec(course.get_gridspec()[1, :])  # type: ignore[index]
    spare.remove()
    point = balance(community)
    lag = community.critical_lag(point)
    _spectrum(spectrum, np.array(community.equilibria()[0].eigenvalues), lag)
    path = community.with_lags(beyond * lag).simulate(0.95 * point, np.linspace(0, 50 * lag, 1500))
    phase.time_course(path, ax=course)
    course.set_title(f"(c) a colour for each species, at {beyond:g} times the critical lag")

    keys = []
    for (strength, column), dashes in zip(shares.items(), style.LINE_STYLES, strict=False):
        feasible.plot(column.index, column, color=style.INK, linestyle=dashes)
        keys.append(style.key(f"mean α = {strength:g}", linestyle=dashes))
    feasible.set(xlabel="number of species", ylabel="share feasible", ylim=(0, 1.03))
    feasible.locator_params(axis="x", integer=True)
    feasible.set_title("(a) random communities")
    style.legend(figure, keys)
    return figure


def _spectrum(ax: Axes, eigenvalues: np.ndarray, lag: float) -> None:
    """The eigenvalues, in the region that is stable at this common lag."""
    angles = np.linspace(np.pi / 2, 3 * np.pi / 2, 201)
    edge = (np.pi / 2 - np.abs(angles - np.pi)) / lag * np.exp(1j * angles)
    ax.fill(edge.real, edge.imag, facecolor="#E8E8E8", edgecolor=style.GREY, linewidth=0.6)
    ax.plot(eigenvalues.real, eigenvalues.imag, "o", color=style.INK, markersize=4)
    ax.set(xlabel="real part", ylabel="imaginary part", title="(b) eigenvalues of one community")
