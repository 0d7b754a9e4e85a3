"""A `method=` for `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import evoframe as ef

_KEYWORDS = inspect.signature(ef.minimize).parameters.keys() - {"objective", "space", "vectorized"}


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
    if bounds is None:
        raise ef.InputError("evoframe searches a box: pass bounds=")
    pairs = (
        np.column_stack([bounds.lb, bounds.ub])
        if hasattr(bounds, "lb")
        else np.array(bounds, float)
    )
    if not np.isfinite(pairs).all():
        raise ef.InputError("evoframe searches a box: every bound must be a finite number")
    space = np.broadcast_to(pairs, (len(x0), 2)) if len(pairs) == 1 else pairs
    limits = [_limit(each, options.get("tol") or 1e-6) for each in _listed(constraints)]
    options.setdefault("budget", options.pop("maxfev", None))
    # SciPy may pass further parameters in future, which a method must accept.
    if ignored := [
        k for k, v in options.items() if k not in (*_KEYWORDS, "tol", "disp") and v is not None
    ]:
        warnings.warn(
            f"Unknown solver options: {', '.join(ignored)}", optimize.OptimizeWarning, stacklevel=3
        )

    def objective(x: ef.Array) -> ef.Outcome:
        value = fun(x.copy(), *args)
        gradient = jac(x.copy(), *args) if callable(jac) else None
        excess = np.concatenate([limit(x.copy()) for limit in limits]) if limits else None
        return ef.Outcome(value, gradient=gradient, constraints=excess)

    batches, stopped = 0, False
    answer: Any = optimize.OptimizeResult  # it takes any keywords

    def after_batch(result: ef.Result) -> bool:
        nonlocal batches, stopped
        batches += 1
        try:
            if callback and result.x is not None:
                if list(inspect.signature(callback).parameters) == ["intermediate_result"]:
                    callback(intermediate_result=answer(x=result.x, fun=result.fun))
                else:
                    callback(result.x)
        except StopIteration:
            stopped = True
        return stopped

    keywords = {key: options[key] for key in _KEYWORDS & options.keys()}
    result = ef.minimize(objective, space, x0=x0, callback=after_batch, **keywords)
    return answer(
        x=np.full(len(x0), np.nan) if result.x is None else result.x,
        fun=result.fun,
        success=result.success and not stopped,
        status=99 if stopped else int(not result.success),
        message=result.message,
        nfev=result.nfev,
        nit=batches,
        history=result.history,
    )


def _listed(constraints: Any) -> list[Any]:
    return (
        list(constraints)
        if isinstance(constraints, list | tuple)
        else [constraints] * bool(constraints)
    )


def _limit(constraint: Any, tolerance: float) -> Callable[[ef.Array], ef.Array]:
    """Any of SciPy's three forms, as numbers that must be at most zero."""

    def excess(x: ef.Array) -> ef.Array:
        if isinstance(constraint, dict):
            values = constraint["fun"](x, *constraint.get("args", ()))
            low, high = 0.0, {"eq": 0.0, "ineq": np.inf}[constraint["type"].lower()]
        else:
            values = constraint.A @ x if hasattr(constraint, "A") else constraint.fun(x)
            low, high = constraint.lb, constraint.ub
        values, lows, highs = np.broadcast_arrays(np.atleast_1d(values), low, high)
        sides = np.concatenate([lows - values, values - highs]) - tolerance * np.tile(
            lows == highs, 2
        )
        return np.asarray(sides[np.isfinite(np.concatenate([lows, highs]))])

    return excess
