"""A table of results, as terminal text, CSV, Markdown or LaTeX."""

import io
import math
import re
import textwrap
from collections.abc import Sequence

import attrs

from evoframe_study import write_csv

Cell = str | int | float | None
FORMATS = ("text", "csv", "markdown", "latex")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
          "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}",
          **{each: f"\\{each}" for each in "&%$#_{}"}}  # fmt: skip


@attrs.frozen
class Sheet:
    """Rows of cells under a title. In every format, text stays text."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def __str__(self) -> str:
        return self.render("text")

    def render(self, form: str) -> str:
        """As "text", "csv", "markdown" or "latex" (which needs booktabs)."""
        if form == "csv":
            write_csv([self.columns, *self.rows], buffer := io.StringIO())
            return buffer.getvalue()
        grid = [[_shown(cell) for cell in row] for row in [self.columns, *self.rows]]
        return {"text": self._text, "markdown": self._markdown, "latex": self._latex}[form](grid)

    def _numeric(self) -> list[bool]:
        columns = [[row[j] for row in self.rows] for j in range(len(self.columns))]
        return [all(re.match(r"[-\d]|inf$", _shown(cell)) for cell in column) for column in columns]

    def _text(self, grid: list[list[str]]) -> str:
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        grid.insert(1, ["-" * width for width in widths])
        forms = [f"{'<>'[right]}{w}" for right, w in zip(self._numeric(), widths, strict=True)]
        lines = ["  ".join(map(format, row, forms)) for row in grid]
        notes = ["", *textwrap.wrap(self.note, 100)] if self.note else []
        return "".join(f"{line.rstrip()}\n" for line in [self.title, "", *lines, *notes])

    def _markdown(self, grid: list[list[str]]) -> str:
        def plain(text: str) -> str:
            return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", text)

        lines = ["| " + " | ".join(map(plain, row)) + " |" for row in grid]
        lines.insert(1, "|" + "".join("--:|" if numeric else "---|" for numeric in self._numeric()))
        notes = ["", *textwrap.wrap(plain(self.note), 100)] if self.note else []
        return "\n".join([f"**{plain(self.title)}**", "", *lines, *notes, ""])

    def _latex(self, grid: list[list[str]]) -> str:
        escapes = str.maketrans(_LATEX)
        header, *rows = (
            " & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in grid
        )
        caption = f"{self.title}. {self.note}".strip().translate(escapes)
        alignment = "".join("r" if numeric else "l" for numeric in self._numeric())
        top = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
        body = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
        return "\n".join([*top, *body, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _shown(cell: Cell) -> str:
    if isinstance(cell, str):
        return "".join(each if each.isprintable() else " " for each in cell)
    if cell is None or math.isnan(cell):
        return "-"
    return f"{cell:.4g}" if isinstance(cell, float) and not 1000 <= cell < 1e9 else f"{cell:,.0f}"
