"""The overhead of a Xinanjiang evaluation, and the growth of reading time."""

import sys
import tempfile
from pathlib import Path

from timing import row, seconds  # isort: skip

import numpy as np

import evoframe as ef
from evoframe_fit import read_table
from evoframe_water import xinanjiang

sys.path.append(str(Path(__file__).parents[1]))
from support import CATCHMENTS, catchment


def overhead():
    objective, _ = catchment(next(iter(CATCHMENTS)))
    batch = ef.Optimizer(objective.space, algorithm="random", seed=1).ask()
    rain, evaporation = (series[0, :3653] for series in objective.inputs.values())  # ten years
    singles = [batch[i : i + 1] for i in range(len(batch))]
    pairs = [
        (
            seconds(
                lambda: [xinanjiang.discharge(rain, evaporation, x[:13], *x[13:]) for x in batch.x]
            ),
            seconds(lambda: list(map(objective.evaluate, singles))),
        )
        for _ in range(20)
    ]
    bare, whole = 1e3 * np.min(pairs, axis=0) / len(batch)
    row("Compiled loop and routing, ms", bare, "One evaluation, ms", whole, "ratio", whole / bare)


LAYOUTS = {  # the format of a row, and the header
    "commas": ("%s,%s,%s,%s", "date,a,b,c"),
    "blanks": ("%s %s %s %s", "date a b c"),
    "aligned": ("%16s%8s%8s%8s", f"{'date':>16}{'a':>8}{'b':>8}{'c':>8}"),
    "touching": ("%16s%8s%5s%5s", f"{'date':>16}{'a':>8}{'b':>5}{'c':>5}"),
}


def reading(count, layout):
    times = np.datetime64("1900-01-01T00:00") + np.arange(count) * np.timedelta64(1, "h")
    cells = np.column_stack(
        [times.astype(str), np.random.default_rng(0).gamma(1, 5, (count, 3)).round(2)]
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "d.txt")
        row_format, header = LAYOUTS[layout]
        np.savetxt(path, cells, row_format, header=header, comments="")

        def read():
            table = read_table(path, ["date"])
            return table.dates("date"), list(map(table.numbers, "abc"))

        taken = seconds(read, 3)
    row(f"{count:,} rows, {layout}, s", taken, "per row, microseconds", 1e6 * taken / count)


if __name__ == "__main__":
    overhead()
    for count in (10**4, 10**5, 10**6):
        reading(count, "commas")
    for layout in list(LAYOUTS)[1:]:
        reading(10**6, layout)
