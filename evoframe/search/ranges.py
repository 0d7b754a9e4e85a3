"""The range of a part's setting."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from evoframe.errors import InputError


def between(low: float, high: float = math.inf) -> Callable[[Any, Any, Any], None]:
    """An attrs validator for a setting from `low` to `high`. What is not a number passes."""

    def validate(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if isinstance(value, int | float | np.integer | np.floating) and not low <= value <= high:
            span = f"at least {low}" if high == math.inf else f"from {low} to {high}"
            raise InputError(f"{field.name} must be {span}, not {value}")

    return validate
