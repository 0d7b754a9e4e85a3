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
_NOTE_WIDTH = 100
_LATEX_ESCAPES = str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these two would be read as options of the \\ before them.
        "[": "{[}",
        "*": "{*}",
        **{each: f"\\{each}" for each in "&%$#_{}"},
    }
)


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
            buffer = io.StringIO()
            write_csv([self.columns, *self.rows], buffer)
            return buffer.getvalue()
        renderers = {"text": self._text, "markdown": self._markdown, "latex": self._latex}
        grid = [[_cell_text(cell) for cell in row] for row in [self.columns, *self.rows]]
        return renderers[form](grid)

    def _numeric_columns(self) -> list[bool]:
        """For each column, whether it holds only numbers and dashes, and so is aligned right."""
        columns = [[_cell_text(row[j]) for row in self.rows] for j in range(len(self.columns))]
        return [all(re.match(r"[-\d]|inf$", text) for text in column) for column in columns]

    def _text(self, grid: list[list[str]]) -> str:
        header, *rows = grid
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        rule = ["-" * width for width in widths]
        numeric = self._numeric_columns()
        lines = [self.title, ""]
        for row in [header, rule, *rows]:
            cells = [
                text.rjust(width) if right else text.ljust(width)
                for text, width, right in zip(row, widths, numeric, strict=True)
            ]
            lines.append("  ".join(cells))
        lines += _note_lines(self.note)
        return "".join(f"{line.rstrip()}\n" for line in lines)

    def _markdown(self, grid: list[list[str]]) -> str:
        header, *rows = ["| " + " | ".join(map(_escape_markdown, row)) + " |" for row in grid]
        rule = "|" + "".join("--:|" if numeric else "---|" for numeric in self._numeric_columns())
        title = f"**{_escape_markdown(self.title)}**"
        note = _note_lines(_escape_markdown(self.note))
        return "\n".join([title, "", header, rule, *rows, *note, ""])

    def _latex(self, grid: list[list[str]]) -> str:
        header, *rows = [" & ".join(map(_escape_latex, row)) + r" \\" for row in grid]
        caption = _escape_latex(f"{self.title}. {self.note}".strip())
        alignment = "".join("r" if numeric else "l" for numeric in self._numeric_columns())
        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{caption}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            header,
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"


def _cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return "".join(each if each.isprintable() else " " for each in cell)
    if cell is None or math.isnan(cell):
        return "-"
    # A float in the thousands or millions is mostly a count, which reads better without an exponent.
    if not isinstance(cell, float) or 1000 <= cell < 1e9:
        return f"{cell:,.0f}"
    return f"{cell:.4g}"


def _note_lines(note: str) -> list[str]:
    return ["", *textwrap.wrap(note, _NOTE_WIDTH)] if note else []


def _escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", text)


def _escape_latex(text: str) -> str:
    return text.translate(_LATEX_ESCAPES)
