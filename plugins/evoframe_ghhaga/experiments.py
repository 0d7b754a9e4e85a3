"""Yang, Yang and Shen (2005), Tables 2 and 3."""

from collections.abc import Iterator

from evoframe_compare import Bench, Contest, Sheet

TABLE_2 = {  # the minimum found, evaluations, and % success
    "goldstein-price": {"ghhaga": (3.00085, 303, 100), "sga": (3.0, 8185, 59)},
    "hartman6": {"ghhaga": (-3.31953, 708, 100), "sga": (-3.30652, 19452, 23)},
    "hosc45": {"ghhaga": (1.0, 300, 100), "sga": (1.99506, 11140, 0)},
    "brown1": {"ghhaga": (1.99877, 312, 100), "sga": (43.6281, 6844, 0)},
    "f15n": {"ghhaga": (0.0, 786, 100), "sga": (0.52117, 9541, 0)},
}
_TABLE_3_PROBLEMS = ["goldstein-price", "hartman6"]
TABLE_3 = {  # evaluations on each of those
    "Pure random search": (5125, 18090),
    "Multistart": (4400, 6000),
    "Simulated diffusion": (5439, 3975),
    "Simulated annealing": (563, 4648),
    "Tabu search": (486, 2845),
    "Binary GA": (4632, 53792),
    "GHHAGA": (303, 708),
}


def tables(bench: Bench) -> Iterator[Sheet]:
    contest = Contest(bench, "ghhaga")
    yield contest.results("Table 2: GHHAGA and its baselines", TABLE_2)
    yield contest.counts("Table 3: evaluations to come within 1 %", _TABLE_3_PROBLEMS, TABLE_3)
