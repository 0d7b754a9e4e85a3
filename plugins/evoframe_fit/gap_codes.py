"""What marks a gap: the usual words, the declared codes, and numbers that are likely to be codes."""

import numpy as np
from numpy.typing import NDArray

import evoframe as ef
from evoframe_fit.layout import TableFormat
from evoframe_fit.numerals import read_number

_WORDS = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none", "-", "--", "---", "\u2014"]
)
_NINES = [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999]
_RARER = [99, 99.9, 99.99, 99.999, 999.999, 6999, 7777, 7999, 8888, 9998, 32767, 32768, 99999.9,
          99999.99, 9999999, 99999999, 2147483647, 2147483648]  # fmt: skip
_FILLS = [9.97e36, 1.7e38, 3.4e38, 1.797e308]  # of netCDF and Surfer, and the largest floats
_HUGE = 0.998e20  # from here on, codes are compared by their first three digits


def _declared(form: TableFormat) -> tuple[float | str, ...]:
    if form.missing is None:
        return ()
    return form.missing if isinstance(form.missing, tuple) else (form.missing,)


def words(form: TableFormat) -> frozenset[str]:
    """The texts that mark a gap, in small letters."""
    return _WORDS.union(code.strip().lower() for code in _declared(form) if isinstance(code, str))


def is_declared(values: ef.Array, form: TableFormat) -> NDArray[np.bool_]:
    found = np.zeros(len(values), bool)
    for code in _declared(form):
        number = read_number(str(code), fortran=False)
        if number is not None:
            found |= values == number if abs(number) < _HUGE else _is_about(values, number)
    return found


def _is_about(values: ef.Array, code: float | ef.Array) -> NDArray[np.bool_]:
    """Files round a fill value in their own ways: 9.97e36, 9.96921e36, 9.969209968386869e36."""
    return np.asarray(np.abs(values / code - 1) < 2e-3)


def first_suspect(values: ef.Array, form: TableFormat) -> int | None:
    """The first row with a customary code that the column's other values do not come near."""
    if form.missing == ():  # the user says that every number is a measurement
        return None
    is_code = np.isin(values, [*_NINES, *np.negative(_NINES), *np.negative(_RARER)])
    is_code |= np.isin(values, [code for code in _RARER if code > 999])
    if not form.is_program_output:  # a program's 1e30 is a penalty, and means what it says
        is_code |= _is_fill(values)
    if not is_code.any():
        return None
    others = values[~is_code & ~np.isnan(values)]
    suspects = [code for code in np.unique(values[is_code]) if _stands_apart(code, values, others)]
    return int(np.isin(values, suspects).argmax()) if suspects else None


def _is_fill(values: ef.Array) -> NDArray[np.bool_]:
    found = np.abs(values) >= _HUGE
    sizes = np.abs(values[found])
    powers = 10 ** np.log10(sizes).round()
    is_listed = np.any([_is_about(sizes, code) for code in _FILLS], axis=0)
    found[found] = is_listed | _is_about(sizes, powers)
    return found


def _stands_apart(code: float, values: ef.Array, others: ef.Array) -> bool:
    """The likelier a code is to be measured, the further apart it must stand."""
    if -code in _NINES:
        return True
    if abs(code) >= _HUGE:
        is_round = _is_about(np.array(abs(code)), 10 ** np.log10(abs(code)).round())
        if not others.size:  # 1e20, 1e21 and 1e22 may be all that was set
            return not is_round
        return bool(np.abs(others).max() < abs(code) / 1e6)
    if code > 0:
        largest = np.abs(others).max(initial=0)
        return bool(0 < largest < code / 10)
    count = np.count_nonzero(values == code)
    near = others[others < code * 2 / 3]
    if not near.size:
        return bool(others.size or count > 1)
    commonest = np.unique(near, return_counts=True)[1].max()
    return bool(count > 5 * commonest)
