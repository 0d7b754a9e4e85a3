"""Yang, Yang, Shen and Li (2006), Tables 1, 2 and 4."""

from collections.abc import Iterator

from evoframe_compare import Bench, Cell, Contest, Sheet
from evoframe_ghaga import enclosure_probability

# By Q generations in a cycle, p variables and T cycles: the probability for 10 elites.
TABLE_1 = {(2, 10, 5): 0.999952, (3, 10, 5): 1, (5, 10, 2): 1, (5, 10, 5): 1, (10, 20, 10): 1}
TABLE_2 = {  # the minimum found, and evaluations
    "f1": {"ghaga": (-1.12323, 300), "sga": (-1.12323, 5566)},
    "branin": {"ghaga": (0.39789, 300), "sga": (0.39789, 8125)},
    "camelback": {"ghaga": (-1.03163, 300), "sga": (-1.03163, 1316)},
    "goldstein-price": {"ghaga": (3.0, 303), "sga": (3.0, 8185)},
    "pshubert": {"ghaga": (-186.7309, 402), "sga": (-186.731, 7303)},
    "shubert": {"ghaga": (-186.7309, 321), "sga": (-186.731, 6976)},
    "shekel10": {"ghaga": (-10.52122, 696), "sga": (-10.4034, 8521)},
    "hartman3": {"ghaga": (-3.86278, 300), "sga": (-3.86249, 1993)},
    "hartman6": {"ghaga": (-3.31953, 768), "sga": (-3.30652, 19452)},
    "hosc45": {"ghaga": (1.0, 3522), "sga": (1.99506, 11140)},
}
_TABLE_4_PROBLEMS = ["goldstein-price", "branin", "hartman3", "hartman6", "shubert"]
TABLE_4: dict[str, tuple[Cell, ...]] = {  # evaluations on each of those
    "Pure random search": (5125, 4850, 5280, 18090, 6700),
    "Multistart": (4400, 1600, 2500, 6000, None),
    "Simulated diffusion": (5439, 2700, 3416, 3975, 241215),
    "Simulated annealing": (563, 505, 1459, 4648, 780),
    "Tabu search": (486, 492, 508, 2845, 727),
    "IGGA": (4632, 2040, 1680, 53792, 2364),
    "GHAGA": (303, 300, 300, 768, 321),
}


def tables(bench: Bench) -> Iterator[Sheet]:
    rows: list[list[Cell]] = [
        [q, p, t, f"{printed:.6f}", f"{enclosure_probability(q, 10, p, t):.6f}"]
        for (q, p, t), printed in TABLE_1.items()
    ]
    columns = ["Q", "p", "T", "Paper", "Ours"]
    yield Sheet("Table 1: the enclosure probability for 10 elites", columns, rows)
    contest = Contest(bench, "ghaga")
    yield contest.results("Table 2: GHAGA and its baselines", TABLE_2)
    yield contest.counts("Table 4: evaluations to come within 1 %", _TABLE_4_PROBLEMS, TABLE_4)
