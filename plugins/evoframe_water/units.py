"""The units of flow, and the signs that a record is in another one than the study says."""

import math
import re
from typing import Literal

import numpy as np

import evoframe as ef

Unit = Literal["mm", "m3/s", "l/s", "cfs", "ML/d"]

IN_M3_PER_S = {"m3/s": 1.0, "l/s": 1e-3, "cfs": 0.3048**3, "ML/d": 1000 / 86400}

_SPELLINGS: dict[Unit, str] = {
    "cfs": r"cfs|cusecs?|ft3 ?s(ec)?|cubic feet|00060",  # the last is the USGS's code for flow
    "m3/s": r"m3 ?s(ec)?|cms|cumecs?|cbm s",
    "l/s": r"l s(ec)?|lps|ls(?= $)",
    "ML/d": r"ml ?d(ay)?|megalit(re|er)s",
    "mm": r"mm(d|day|h|hr)?",
}
_STORAGE = 300.0  # mm that a catchment may take up or give back, whatever the length of the record
_MOST_RUNOFF = 1.5  # times the rain; gauges in mountains can miss a third of what falls


def unit_in(name: str) -> Unit | None:
    """The unit that a column's name gives, as in "flow_cfs" or "Q (m³/s)"."""
    name = re.sub(r"(?<=[A-Z]{2})(?=cms|cfs)", " ", name)  # FLOW_OUTcms
    name = name.lower().replace("\u00b3", "3").replace("^", "")
    words = f" {' '.join(re.findall(r'[a-z0-9]+', name))} "
    found = [unit for unit, each in _SPELLINGS.items() if re.search(f" ({each}) ", words)]
    return found[0] if len(found) == 1 else None


def imbalance(rain: ef.Array, evaporation: ef.Array, runoff: ef.Array) -> str | None:
    """Why this water balance cannot be right, if it cannot. All are in mm, with gaps in runoff."""
    observed = np.flatnonzero(~np.isnan(runoff))
    total_runoff = runoff[observed].sum()
    # A record of floods alone is fed by the rain in its gaps too.
    all_rain = rain[observed[0] : observed[-1] + 1].sum()
    if total_runoff > _MOST_RUNOFF * all_rain + _STORAGE:
        return f"the runoff, {_mm(total_runoff)}, far exceeds the rain, {_mm(all_rain)}"
    total_rain = rain[observed].sum()
    if total_rain <= _STORAGE:
        return None
    least_share = _least_share(aridity=evaporation[observed].sum() / total_rain)
    if total_runoff < least_share * (total_rain - _STORAGE):
        return f"the runoff, {_mm(total_runoff)}, is far too little for the rain, {_mm(total_rain)}"
    return None


def _least_share(aridity: float) -> float:
    """The share of rain below which runoff is absurd. Aridity is potential evaporation over rain."""
    usual = math.exp(-aridity)  # Schreiber's curve
    # Dry catchments scatter far more widely about it, and many lose water to their beds.
    return usual / 15 if aridity < 1.25 else usual / 200


def _mm(depth: float) -> str:
    return f"{depth:,.0f} mm" if depth >= 100 else f"{depth:.3g} mm"
