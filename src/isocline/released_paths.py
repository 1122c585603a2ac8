"""The modules that defined the public names in earlier releases. Each still offers them."""

import sys
from types import ModuleType

from isocline import fitting

_PATHS = (
    "comparison", "fitters", "forecasting", "forecasting.predictions", "gradients", "groups",
    "pairwise", "pairwise.comparison", "pairwise.groups", "pairwise.result", "planning",
    "planning.guesses", "planning.plans", "result", "shares", "sharing", "smoother", "studies",
    "uncertainty", "uncertainty.bootstrap", "uncertainty.profile",
)  # fmt: skip


def keep_released_paths() -> None:
    for path in _PATHS:
        module = ModuleType(f"isocline.fitting.{path}")
        vars(module).update(__getattr__=fitting.__getattr__, __path__=[])
        sys.modules[module.__name__] = module
        parent, _, name = module.__name__.rpartition(".")
        setattr(sys.modules[parent], name, module)
