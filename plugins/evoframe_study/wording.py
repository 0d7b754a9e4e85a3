"""Recipes and results in a study's own terms."""

import json
import math
from collections.abc import Mapping
from typing import Any

import evoframe as ef


def on_bound(variable: ef.Real | ef.Integer | ef.Choice, value: Any) -> str | None:
    """Which end of its range, "lower" or "upper", a value lies within 0.01 % of, if either."""
    if isinstance(variable, ef.Choice) or variable.low == variable.high:
        return None
    scale = math.log if variable.log else float
    share = (scale(value) - scale(variable.low)) / (scale(variable.high) - scale(variable.low))
    return "lower" if share <= 1e-4 else "upper" if share >= 1 - 1e-4 else None


def recipe_toml(table: Mapping[str, Any]) -> str:
    """A resolved recipe as lines of TOML."""
    return "\n".join(f"{key} = {toml_value(value)}" for key, value in table.items() if value)


def toml_value(value: Any, indent: str = "") -> str:
    """A value in TOML, with a part's plugin named only where its name alone is ambiguous."""
    if isinstance(value, Mapping):
        bare = str(value.get("use", "")).partition(":")[2]
        kinds = [entry.kind for entry in ef.installed().matches(bare)]
        shown = {**value, "use": bare} if kinds and len(kinds) == len(set(kinds)) else value
        pairs = [f"{key} = {toml_value(each, indent)}" for key, each in shown.items() if each != []]
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        items = [toml_value(each, indent + "    ") for each in value]
        if len(", ".join(items)) < 60:
            return f"[{', '.join(items)}]"
        return "[\n" + "".join(f"{indent}    {item},\n" for item in items) + f"{indent}]"
    return "inf" if value == math.inf else json.dumps(value, default=str)
