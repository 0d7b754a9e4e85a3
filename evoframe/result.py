"""What a run found."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from evoframe.space import Array, Choice, Real, Space


@attrs.frozen(eq=False)
class Cycle:
    """A search box that an accelerator set, with its corners in the user's units.

    `ratio` is the box's width over that of the one before, for each variable that is not fixed.
    """

    evaluations: int
    island: int
    low: Array
    high: Array
    ratio: Array


@attrs.frozen(eq=False)
class History:
    """One row per evaluation, in ask order. A point handed to `add` has the part "added"."""

    id: NDArray[np.int64]
    x: Array
    fun: Array  #: NaN where the evaluation failed
    violation: Array  #: the sum of the positive constraints; infinite where it failed
    part: NDArray[np.object_]  #: the name of the part that proposed the point
    failure: NDArray[np.object_]  #: the reason, or None
    space: Space = attrs.field(repr=False)
    cycles: tuple[Cycle, ...] = attrs.field(repr=False)

    def __len__(self) -> int:
        return len(self.id)

    def to_dataframe(self) -> Any:
        """`columns` as a pandas DataFrame."""
        from evoframe.registry import installed

        return installed().find("display", "dataframe", "evoframe").load()(self)

    def columns(self) -> dict[str, Any]:
        """A table by column, with choices as their values.

        Where a variable has the name of another column, that column's name ends in "_".
        """
        variables: dict[str, Any] = {}
        for (name, variable), x in zip(self.space.variables.items(), self.x.T, strict=True):
            variables[name] = x if isinstance(variable, Real) else x.astype(int)
            if isinstance(variable, Choice):
                variables[name] = [variable.choices[i] for i in variables[name]]
        own = {
            name + "_" * (name in variables): getattr(self, name)
            for name in ("id", "part", "fun", "violation", "failure")
        }
        return dict([*own.items()][:2]) | variables | own


@attrs.frozen(eq=False)
class Result:
    """The best point of a run. `x` and `params` are None while no evaluation has succeeded."""

    x: Array | None
    params: dict[str, Any] | None
    fun: float
    nfev: int
    success: bool  #: whether the best point is feasible
    message: str
    seed: int
    direction: str
    history: History = attrs.field(repr=False)

    def _repr_html_(self) -> str:
        """A table, for notebooks."""
        import html

        rows = [("best value", self.fun), *(self.params or {}).items()]
        rows += [("evaluations", self.nfev), ("seed", self.seed), ("status", self.message)]
        texts = [(name, f"{v:.8g}" if isinstance(v, float) else str(v)) for name, v in rows]
        cells = ("<tr><th>{}</th><td>{}</td></tr>".format(*map(html.escape, row)) for row in texts)
        return f"<table>{''.join(cells)}</table>"
