"""The equations of the Xinanjiang model (Zhao 1992). Depths are in mm per step."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import evoframe as ef

#: The parameters of runoff generation in the order taken, with the ranges of Yang et al. (2006),
#: Table 6. The paper lets CI and CG reach 1, where a reservoir would swallow its inflow.
RANGES = {
    "WM": (100.0, 200.0),  # the capacity for tension water
    "X": (0.05, 0.3),  # the upper layer's share of WM
    "Y": (0.1, 0.9),  # the lower layer's share of the rest
    "KE": (0.5, 2.0),  # potential over measured evaporation
    "B": (0.15, 0.4),  # the exponent of the capacity curve of tension water
    "SM": (10.0, 50.0),  # the capacity for free water
    "EX": (0.05, 2.0),  # the exponent of the capacity curve of free water
    "KI": (0.2, 0.48),  # the share of free water that leaves as interflow in a step
    "KG": (0.2, 0.48),  # the share that leaves as groundwater
    "IMP": (0.01, 0.5),  # the impervious share of the basin
    "C": (0.01, 0.2),  # the coefficient of deep evaporation
    "CI": (0.7, 0.999),  # the recession constant of interflow
    "CG": (0.7, 0.999),  # the recession constant of groundwater
}
ROUTING_RANGES = {
    "N": (1.0, 10.0),  # the number of reservoirs in Nash's cascade
    "NK": (1.0, 20.0),  # their mean lag, in steps
}
TRACED = ("e", "r", "rs", "ri", "rg", "wu", "wl", "wd", "s", "fr")
_NO_TRACE = np.empty((0, len(TRACED)))
_NEGLIGIBLE_TAIL = 1e-12  # a unit hydrograph ends when only this share of its volume is to come
_MOST_PRODUCTS = 10**9  # of a direct convolution; past this, the Fourier transform is far quicker


def discharge(
    rain: ef.Array, evaporation: ef.Array, parameters: ef.Array, n: float, nk: float
) -> ef.Array:
    """The outflow of one basin, from stores that start half full."""
    surface, subsurface = compiled()(rain, evaporation, parameters, _NO_TRACE)
    steps = len(rain)
    ordinates = unit_hydrograph(n, nk, steps)
    if steps * len(ordinates) <= _MOST_PRODUCTS:
        routed = np.convolve(surface, ordinates)
    else:
        from scipy import signal

        routed = signal.fftconvolve(surface, ordinates).clip(min=0)  # it rounds to either side of 0
    return np.asarray(subsurface + routed[:steps])


def unit_hydrograph(n: float, nk: float, steps: int) -> ef.Array:
    """Nash's cascade of n reservoirs, for at most so many steps: its tail can last for billions.

    NK is the mean lag: as a scale it would give lags of days.
    """
    from scipy import special

    length = np.floor(special.gammainccinv(n, _NEGLIGIBLE_TAIL) * nk / n) + 1
    times = np.arange(np.fmin(length, steps) + 1)
    s_curve = special.gammainc(n, times * (n / nk))  # the share passed by each step
    return np.asarray(np.diff(s_curve) / special.gammainc(n, length * (n / nk)))


@functools.cache
def compiled() -> Callable[..., Any]:
    """`generate`, compiled by Numba."""
    try:
        import numba
    except ImportError:
        raise ef.EvoframeError(
            'xinanjiang needs Numba, an extra: pip install "evoframe[water]"'
        ) from None
    try:
        return numba.njit(cache=True, nogil=True)(generate)
    except RuntimeError:  # no folder to keep the compiled code in
        return numba.njit(nogil=True)(generate)


def generate(
    rain: ef.Array, evaporation: ef.Array, parameters: ef.Array, trace: ef.Array
) -> tuple[ef.Array, ef.Array]:
    """Surface runoff before routing, and interflow plus groundwater after it.

    `trace` is empty, or takes a row of the fluxes and states in TRACED for each step.

    This is one function so that Numba, which is imported on first use, can compile it whole.
    The parameters are those of RANGES, and the other symbols are:

        p, ep, pe    rain, potential evaporation, and the rain that evaporation leaves
        um, lm, dm   the capacities for tension water of the upper, lower and deep layer
        wu, wl, wd   the tension water in those layers
        eu, el, ed   the evaporation from them
        s, fr        the depth of free water, and the share of the basin that it lies on
        r            runoff, which becomes free water
        rs, ri, rg   what leaves the free water: surface runoff, interflow and groundwater
        qi, qg       interflow and groundwater after their reservoirs
    """
    wm, x, y, ke, b, sm, ex, ki, kg, imp, c, ci, cg = parameters
    um = x * wm
    lm = y * (1 - x) * wm
    dm = wm - um - lm

    # The stores start half full, with runoff from a tenth of the basin and no flow.
    wu, wl, wd = um / 2, lm / 2, dm / 2
    s = sm / 2
    fr = 0.1
    qi = qg = 0.0

    surface = np.empty(len(rain))
    subsurface = np.empty(len(rain))
    for t in range(len(rain)):
        # Evaporation, from three layers
        p = rain[t]
        ep = ke * evaporation[t]
        eu = min(ep, wu + p)
        el = min(wl, (ep - eu) * max(wl / lm, c))
        ed = min(wd, max(c * (ep - eu) - el, 0.0))
        pe = max(p - ep, 0.0)

        # Runoff, where the tension water is full
        r = 0.0
        if pe > 0:
            w = wu + wl + wd
            wmm = (1 + b) * wm  # the largest capacity at any point of the basin
            a = wmm * (1 - max(1 - w / wm, 0.0) ** (1 / (1 + b)))  # points up to this are full
            r = pe - (wm - w) + wm * max(1 - (a + pe) / wmm, 0.0) ** (1 + b)
            r = min(max(r, 0.0), pe)

        # Soil, each layer overflowing into the next
        wu = wu + p - eu - r
        wl = wl - el + max(wu - um, 0.0)
        wd = wd - ed + max(wl - lm, 0.0)
        wu = min(wu, um)
        wl = min(wl, lm)

        # Free water, on the share fr of the basin that yields runoff
        rs = 0.0
        if r > 0:
            # The same volume now lies on another share of the basin, and what exceeds SM runs off.
            new_fr = r / pe
            s = s * fr / new_fr
            fr = new_fr
            rs = fr * max(s - sm, 0.0)
            s = min(s, sm)

            smm = (1 + ex) * sm  # smm and au are to free water what wmm and a are to tension water
            au = smm * (1 - max(1 - s / sm, 0.0) ** (1 / (1 + ex)))
            new_s = sm * (1 - max(1 - (au + pe) / smm, 0.0) ** (1 + ex))
            rs += fr * (pe + s - new_s)
            s = new_s
        ri = ki * s * fr
        rg = kg * s * fr
        s *= 1 - ki - kg

        # Linear reservoirs
        qi = ci * qi + (1 - ci) * (1 - imp) * ri
        qg = cg * qg + (1 - cg) * (1 - imp) * rg

        surface[t] = (1 - imp) * rs + imp * pe
        subsurface[t] = qi + qg
        if len(trace):
            trace[t] = np.array([eu + el + ed, r, rs, ri, rg, wu, wl, wd, s, fr])
    return surface, subsurface
