"""Which model describes the competition between species, and what follows from it?

>>> import isocline
>>> flies = isocline.load_study().experiment
>>> isocline.fit("theta", flies).outcome
'coexistence'
"""

from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from isocline.released_paths import keep_released_paths

keep_released_paths()

__version__ = version("isocline")

if TYPE_CHECKING:
    from isocline.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        """The libraries take a second to load, so that waits until a name is used."""
        if find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        if name == "__all__" or name in import_module(f"{__name__}.public").__all__:
            return getattr(import_module(f"{__name__}.public"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*globals(), *__getattr__("__all__")]
