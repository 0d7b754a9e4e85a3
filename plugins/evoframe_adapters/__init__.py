"""evoframe inside other libraries. Each adapter imports its library on first use."""

import importlib
from typing import Any

import evoframe as ef

_ADAPTERS = {  # the module of each, and the extra that it needs
    "scipy_method": ("for_scipy", ""),
    "OptunaSampler": ("for_optuna", "optuna"),
    "GestGenerator": ("for_gest", "gest"),
    "to_dataframe": ("for_pandas", "pandas"),
}


@ef.hookimpl
def evoframe_register(registry: ef.Registry) -> None:
    registry.add_display("dataframe", lambda history: __getattr__("to_dataframe")(history))


def __getattr__(name: str) -> Any:
    if name not in _ADAPTERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, extra = _ADAPTERS[name]
    try:
        return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    except ModuleNotFoundError as error:
        raise ef.EvoframeError(f'{name} needs an extra: pip install "evoframe[{extra}]"') from error
