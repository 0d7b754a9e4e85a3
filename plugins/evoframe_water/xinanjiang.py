"""The equations of the Xinanjiang model (Zhao 1992). Depths are in mm per step."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import evoframe as ef

#: The parameters of runoff generation in the order taken, with the ranges of Yang et al. (2006),
#: Table 6. The paper lets CI and CG reach 1, where a reservoir would swallow its inflow.
RANGES = {
    "WM": (100.0, 200.0), "X": (0.05, 0.3), "Y": (0.1, 0.9), "KE": (0.5, 2.0), "B": (0.15, 0.4),
    "SM": (10.0, 50.0), "EX": (0.05, 2.0), "KI": (0.2, 0.48), "KG": (0.2, 0.48), "IMP": (0.01, 0.5),
    "C": (0.01, 0.2), "CI": (0.7, 0.999), "CG": (0.7, 0.999),
}  # fmt: skip
ROUTING_RANGES = {"N": (1.0, 10.0), "NK": (1.0, 20.0)}
TRACED = ("e", "r", "rs", "ri", "rg", "wu", "wl", "wd", "s", "fr")
_NO_TRACE = np.empty((0, len(TRACED)))


def discharge(
    rain: ef.Array, evaporation: ef.Array, parameters: ef.Array, n: float, nk: float
) -> ef.Array:
    """The outflow of one basin, from stores that start half full."""
    surface, flow = compiled()(rain, evaporation, parameters, _NO_TRACE)
    flow += np.convolve(surface, unit_hydrograph(n, nk)[: len(rain)])[: len(rain)]
    return np.asarray(flow)


def unit_hydrograph(n: float, nk: float) -> ef.Array:
    """Nash's cascade of n reservoirs. NK is the mean lag: as a scale it would give lags of days."""
    from scipy import special

    length = int(special.gammainccinv(n, 1e-12) * nk / n) + 1
    passed = special.gammainc(n, np.arange(length + 1) * (n / nk))
    return np.asarray((passed[1:] - passed[:-1]) / passed[-1])


@functools.cache
def compiled() -> Callable[..., Any]:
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
    """
    wm, x, y, ke, b, sm, ex, ki, kg, imp, c, ci, cg = parameters
    um, lm = x * wm, y * (1 - x) * wm
    dm = wm - um - lm
    wu, wl, wd, s, fr, qi, qg = um / 2, lm / 2, dm / 2, sm / 2, 0.1, 0.0, 0.0
    surface, slow = np.empty(len(rain)), np.empty(len(rain))
    for t in range(len(rain)):
        # Evaporation, from three layers
        p, ep = rain[t], ke * evaporation[t]
        eu = min(ep, wu + p)
        el = min(wl, (ep - eu) * max(wl / lm, c))
        ed = min(wd, max(c * (ep - eu) - el, 0.0))
        pe = max(p - ep, 0.0)

        # Runoff, where the tension water is full
        r = rs = 0.0
        if pe > 0:
            w, wmm = wu + wl + wd, (1 + b) * wm
            a = wmm * (1 - max(1 - w / wm, 0.0) ** (1 / (1 + b)))
            r = pe - (wm - w) + wm * max(1 - (a + pe) / wmm, 0.0) ** (1 + b)
            r = min(max(r, 0.0), pe)

        # Soil, each layer overflowing into the next
        wu, wl, wd = wu + p - eu - r, wl - el, wd - ed
        wu, wl = min(wu, um), wl + max(wu - um, 0.0)
        wl, wd = min(wl, lm), wd + max(wl - lm, 0.0)

        # Free water, on the share fr of the basin that yields runoff
        if r > 0:
            s, fr = s * fr / (r / pe), r / pe
            rs, s = fr * max(s - sm, 0.0), min(s, sm)
            smm = (1 + ex) * sm
            u = smm * (1 - max(1 - s / sm, 0.0) ** (1 / (1 + ex)))
            filled = sm * (1 - max(1 - (u + pe) / smm, 0.0) ** (1 + ex))
            rs, s = rs + fr * (pe + s - filled), filled
        ri, rg = ki * s * fr, kg * s * fr
        s *= 1 - ki - kg

        # Linear reservoirs
        qi = ci * qi + (1 - ci) * (1 - imp) * ri
        qg = cg * qg + (1 - cg) * (1 - imp) * rg
        surface[t], slow[t] = (1 - imp) * rs + imp * pe, qi + qg
        if len(trace):
            trace[t] = np.array([eu + el + ed, r, rs, ri, rg, wu, wl, wd, s, fr])
    return surface, slow
