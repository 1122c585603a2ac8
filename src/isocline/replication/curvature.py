"""The flies' isoclines under the two readings of a week's change."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from isocline.figures import observations, phase, style
from isocline.fitting import Comparison, Profile
from isocline.replication import sources

_READINGS = {"": "Difference form", " (integrated)": "Integrated"}
_MODELS = {"theta": "solid", "lotka-volterra": "dashed"}
_LIMITS = (1700, 1300)


def curvature_figure(fits: Comparison, profiles: Mapping[tuple[str, str], Profile]) -> Figure:
    """Straight and curved isoclines under each reading, and the exponent θ.

    `fits` are of the flies, with Lotka-Volterra and the theta model in both forms. `profiles` are
    those of θ, by the name of the fit and the species.
    """
    figure, (*planes, exponents) = style.panels(3, height=2.8, width_ratios=[5, 5, 3])
    x, y, points = phase.plane(_LIMITS)
    for place, (ax, (suffix, title)) in enumerate(zip(planes, _READINGS.items(), strict=True)):
        for name, dashes in _MODELS.items():
            growth = fits[name + suffix].community.growth(points)
            phase.draw_isoclines(ax, x, y, growth, width=1.4, linestyles=dashes)
        measured = observations.draw_observed(ax, sources.SPECIES, sources.observed(), size=6)
        phase.frame(ax, sources.SPECIES, _LIMITS, fits.best.experiment.units)
        ax.set_title(title)
        for own, species in enumerate(sources.SPECIES):
            profile, at = profiles["theta" + suffix, species], place + 0.3 * own - 0.15
            exponents.vlines(at, profile.low, profile.high, color=style.colour(own))
            exponents.plot(at, profile.estimate, "o", color=style.colour(own), markersize=4)
    planes[1].set(ylabel="", yticklabels=[])
    exponents.axhline(1, color=style.INK, linestyle="dashed", linewidth=1)
    exponents.set(title="θ", xlim=(-0.5, 1.5))
    exponents.set_xticks([0, 1], ["difference", "integrated"], fontsize=8)
    models = [style.key(style.model_text(name), linestyle=line) for name, line in _MODELS.items()]
    style.legend(figure, style.species_keys(sources.SPECIES) + models + measured, sources.SPECIES)
    return figure
