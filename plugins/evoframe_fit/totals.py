"""Rows that sum up other rows, and are no measurements."""

import re
import statistics
from collections.abc import Callable, Sequence

from evoframe_fit import numerals

_SUMS = r"(?:grand |sub-?)?totals?|totale|totaal|sum|summe|summa|gesamt|合计|总计"
_MEANS = r"mean|average|avg|mittel(?:wert)?|moyenne|平均"
LABEL = re.compile(
    rf"\s*(?:[^\W\d][\w-]{{0,20}} |jahres|monats)??"  # as in "Annual total"
    rf"(?:(?P<sum>{_SUMS})|(?P<mean>{_MEANS})|(?P<min>min(?:imum)?)|(?P<max>max(?:imum)?)"
    r"|(?P<median>median)|(?P<stdev>std(?:ev)?|sd)|(?P<count>count))(?![\w-])",
    re.IGNORECASE,
)
_STATISTICS: dict[str | None, Callable[[list[float]], float]] = {
    "sum": sum, "mean": statistics.fmean, "min": min, "max": max, "median": statistics.median,
    "stdev": statistics.stdev, "count": len,
}  # fmt: skip


def _number(cell: str) -> float | None:
    text = numerals.tidied(cell)
    mark = "," if "," in text and "." not in text[text.index(",") :] else "."
    return numerals.read_number(numerals.ungrouped(text, mark), mark, fortran=False)


def sums_up(label: re.Match[str], row: Sequence[str], columns: Sequence[Sequence[str]]) -> bool:
    """Whether most numbers in a row are what its label says of the columns above, as rounded."""
    agree = []
    for cell, column in zip(row, columns, strict=False):
        claimed = _number(cell)
        values = [value for value in map(_number, column) if value is not None]
        if claimed is not None and len(values) > 1:
            decimals = len(re.split("[.,]", cell.strip() + ".")[1])
            slack = 0.51 * 10.0**-decimals + 1e-3 * abs(claimed)
            agree.append(abs(_STATISTICS[label.lastgroup](values) - claimed) <= slack)
    return any(agree) and 2 * sum(agree) >= len(agree)
