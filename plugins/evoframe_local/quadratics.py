"""Minimising a quadratic model within bounds and linear constraints."""

import numpy as np

import evoframe as ef

_DAMPINGS = np.geomspace(1e-20, 1, 200)


def box_step(hessian: ef.Array, gradient: ef.Array, low: ef.Array, high: ef.Array) -> ef.Array:
    """The s in [low, high], which holds 0, that minimises g s + s H s / 2. An active-set method."""
    step = np.zeros(len(gradient))
    free = ~((low >= 0) & (gradient > 0)) & ~((high <= 0) & (gradient < 0))
    for _ in range(3 * len(step) + 3):
        move = np.zeros(len(step))
        move[free] = -np.linalg.solve(hessian[free][:, free], (gradient + hessian @ step)[free])
        beyond = np.flatnonzero((step + move < low) | (step + move > high))
        if beyond.size:  # go as far as the first bound, and hold that variable there
            walls = np.where(move > 0, high, low)[beyond]
            shares = (walls - step[beyond]) / move[beyond]
            first = shares.argmin()
            step = np.clip(step + shares[first] * move, low, high)
            step[beyond[first]], free[beyond[first]] = walls[first], False
            continue
        step += move
        pull = np.where(free, 0, np.where(step <= low, -1, 1) * (gradient + hessian @ step))
        if pull.max() <= 0:
            break
        free[pull.argmax()] = True
    return step


def trusted_step(hessian: ef.Array, gradient: ef.Array, x: ef.Array, radius: float) -> ef.Array:
    """The step from x within the unit cube, damped until the model is convex and it fits the radius."""
    scale = max(np.abs(hessian).max(), np.abs(gradient).max(), 1e-300)
    hessian, gradient, step = hessian / scale, gradient / scale, np.zeros(len(x))
    free = ~((x <= 0) & (gradient > 0)) & ~((x >= 1) & (gradient < 0))
    if free.any():
        hessian, gradient, x = hessian[free][:, free], gradient[free], x[free]
        curvatures, directions = np.linalg.eigh(hessian)
        dampings = (max(1, np.linalg.norm(gradient) / radius) * _DAMPINGS).clip(1e-14) - min(
            0, curvatures[0]
        )
        lengths = np.linalg.norm(gradient @ directions / (curvatures + dampings[:, None]), axis=1)
        damping = dampings[min((lengths > radius).sum(), len(dampings) - 1)]
        step[free] = box_step(hessian + damping * np.eye(len(x)), gradient, -x, 1 - x)
    return step


def constrained_step(
    hessian: ef.Array,
    gradient: ef.Array,
    normals: ef.Array,
    slack: ef.Array,
    low: ef.Array,
    high: ef.Array,
) -> tuple[ef.Array, ef.Array]:
    """The same with `normals @ s <= slack` too, and those constraints' multipliers.

    It solves the dual, whose only constraints are bounds. A slight damping there makes constraints
    that contradict each other give way.
    """
    identity = np.eye(len(gradient))
    rows, limits = np.vstack([normals, identity, -identity]), np.concatenate([slack, high, -low])
    bent, newton = np.linalg.solve(hessian, rows.T), -np.linalg.solve(hessian, gradient)
    dual = rows @ bent
    dual += np.diag(1e-10 * dual.diagonal() + 1e-100)
    prices = box_step(dual, limits - rows @ newton, np.zeros(len(rows)), np.full(len(rows), np.inf))
    return np.clip(newton - bent @ prices, low, high), prices[: len(slack)]
