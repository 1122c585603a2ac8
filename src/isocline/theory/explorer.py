"""A phase plane with sliders, for JupyterLab."""

from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure

from isocline.theory.pairs import competitors
from isocline.theory.plots.pairs import outcome_planes

# Start, lowest, highest and step.
_SLIDERS = {
    "K1": (100, 20, 200, 5),
    "K2": (100, 20, 200, 5),
    "alpha": (0.6, 0, 2.5, 0.05),
    "beta": (0.6, 0, 2.5, 0.05),
    "r1": (1.0, 0.2, 2, 0.05),
    "r2": (0.7, 0.2, 2, 0.05),
    "removal": (0.0, 0, 0.5, 0.01),
}


def draw(
    K1: float, K2: float, alpha: float, beta: float, r1: float, r2: float, removal: float
) -> Figure:
    """The phase plane for one setting of the sliders, titled with its outcome."""
    names = ["species 1", "species 2"]
    pair = competitors(names, K=(K1, K2), alpha=(alpha, beta), r=(r1, r2), removal=removal)
    return outcome_planes([pair])


def explorer() -> Any:
    """A widget that redraws a Lotka-Volterra phase plane as its parameters are moved."""
    # Imported here so that nothing but the widget depends on them.
    import ipywidgets
    from IPython.display import display

    def redraw(**values: float) -> None:
        figure = draw(**values)
        pyplot.close(figure)
        display(figure)

    sliders = {
        name: ipywidgets.FloatSlider(start, min=low, max=high, step=step, continuous_update=False)
        for name, (start, low, high, step) in _SLIDERS.items()
    }
    return ipywidgets.interactive(redraw, **sliders)
