"""Isocline: predator-prey and eco-epidemic ODE models, from the terminal or from Python.

The names here are the public interface; the subpackages are not. Nothing numerical is loaded
until it is needed.
"""

from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Case",
    "ComputationError",
    "InputError",
    "basins",
    "bifurcate",
    "compare",
    "equilibria",
    "list_presets",
    "load",
    "parameter_map",
    "parse",
    "report",
    "save",
    "simulate",
    "sweep",
    "symbolic",
    "to_data",
    "verify",
]

if TYPE_CHECKING:
    from ._api import (
        Case,
        ComputationError,
        InputError,
        basins,
        bifurcate,
        compare,
        equilibria,
        list_presets,
        load,
        parameter_map,
        parse,
        report,
        save,
        simulate,
        sweep,
        symbolic,
        to_data,
        verify,
    )


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'isocline' has no attribute {name!r}")
    from . import _api

    return getattr(_api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
