"""A `method=` for `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import evoframe as ef

_KEYWORDS = inspect.signature(ef.minimize).parameters.keys() - {"objective", "space", "vectorized"}
_EQUALITY_TOLERANCE = 1e-6
_SUCCEEDED, _FAILED, _STOPPED_BY_CALLBACK = 0, 1, 99  # SciPy's values of `status`
_OptimizeResult: Any = optimize.OptimizeResult  # it takes any keywords, whatever its stubs say


def scipy_method(
    fun: Callable[..., Any],
    x0: ef.Array,
    args: tuple[Any, ...] = (),
    *,
    jac: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Any:
    """Minimise within finite `bounds`. `options` are keywords of `evoframe.minimize`.

    `maxfev` means `budget`. An equality constraint holds within `tol`, or 1e-6.
    """
    space = _box(bounds, len(x0))
    tolerance = options.get("tol") or _EQUALITY_TOLERANCE
    limits = _as_list(constraints)
    options.setdefault("budget", options.pop("maxfev", None))
    _warn_of_unknown(options)

    def objective(x: ef.Array) -> ef.Outcome:
        value = fun(x.copy(), *args)
        gradient = jac(x.copy(), *args) if callable(jac) else None
        excesses = [_excess(limit, x.copy(), tolerance) for limit in limits]
        excess = np.concatenate(excesses) if excesses else None
        return ef.Outcome(value, gradient=gradient, constraints=excess)

    batches = 0
    stopped = False

    def after_batch(result: ef.Result) -> bool:
        nonlocal batches, stopped
        batches += 1
        if callback and result.x is not None:
            try:
                _call_back(callback, result)
            except StopIteration:
                stopped = True
        return stopped

    keywords = {key: value for key, value in options.items() if key in _KEYWORDS}
    result = ef.minimize(objective, space, x0=x0, callback=after_batch, **keywords)
    return _OptimizeResult(
        x=np.full(len(x0), np.nan) if result.x is None else result.x,
        fun=result.fun,
        success=result.success and not stopped,
        status=_status(result, stopped),
        message=result.message,
        nfev=result.nfev,
        nit=batches,
        history=result.history,
    )


def _box(bounds: Any, dimension: int) -> ef.Array:
    """A row (low, high) for each variable, from a `Bounds` or from pairs. One pair serves all."""
    if bounds is None:
        raise ef.InputError("evoframe searches a box: pass bounds=")
    is_bounds_object = hasattr(bounds, "lb")
    pairs = np.column_stack([bounds.lb, bounds.ub]) if is_bounds_object else np.array(bounds, float)
    if not np.isfinite(pairs).all():
        raise ef.InputError("evoframe searches a box: every bound must be a finite number")
    return np.broadcast_to(pairs, (dimension, 2)) if len(pairs) == 1 else pairs


def _warn_of_unknown(options: dict[str, Any]) -> None:
    """It is no error: SciPy may pass further parameters in future, which a method must accept."""
    known = {*_KEYWORDS, "tol", "disp"}
    unknown = [key for key, value in options.items() if key not in known and value is not None]
    if unknown:
        message = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(message, optimize.OptimizeWarning, stacklevel=4)  # at the call to SciPy


def _call_back(callback: Callable[..., Any], result: ef.Result) -> None:
    """SciPy tells its two forms of callback apart by the name of the parameter."""
    if list(inspect.signature(callback).parameters) == ["intermediate_result"]:
        callback(intermediate_result=_OptimizeResult(x=result.x, fun=result.fun))
    else:
        callback(result.x)


def _status(result: ef.Result, stopped: bool) -> int:
    if stopped:
        return _STOPPED_BY_CALLBACK
    return _SUCCEEDED if result.success else _FAILED


def _as_list(constraints: Any) -> list[Any]:
    if isinstance(constraints, list | tuple):
        return list(constraints)
    return [constraints] if constraints else []


def _excess(constraint: Any, x: ef.Array, tolerance: float) -> ef.Array:
    """A constraint at x, in any of SciPy's three forms, as numbers that must be at most zero."""
    if isinstance(constraint, dict):
        values = constraint["fun"](x, *constraint.get("args", ()))
        low = 0.0
        high = {"eq": 0.0, "ineq": np.inf}[constraint["type"].lower()]
    else:
        is_linear = hasattr(constraint, "A")
        values = constraint.A @ x if is_linear else constraint.fun(x)
        low, high = constraint.lb, constraint.ub
    values, lows, highs = np.broadcast_arrays(np.atleast_1d(values), low, high)
    # Each value has two sides: all the lower ones come first, and then all the upper ones.
    excess = np.concatenate([lows - values, values - highs])
    slack = np.tile(np.where(lows == highs, tolerance, 0), 2)  # only an equality gets any
    bounded = np.isfinite(np.concatenate([lows, highs]))
    return np.asarray((excess - slack)[bounded])
