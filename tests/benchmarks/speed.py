"""The cost of the loop beside the peers', on a sphere, with the objective included."""

import subprocess
import sys

from timing import row, seconds  # isort: skip

import numpy as np
from scipy import optimize

import evoframe as ef

BOUNDS = [(-2, 10)] * 20
MILLION = """
import resource, sys, time, evoframe as ef
start = time.perf_counter()
keywords = {"algorithm": "gga", "vectorized": True, "budget": int(sys.argv[1]), "seed": 1}
assert ef.minimize(lambda x: (x * x).sum(axis=1), [(-2, 10)] * 20, **keywords).nfev == keywords["budget"]
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def sphere(x):
    return x @ x


def spheres(x):
    return np.einsum("ij,ij->i", x, x)


def gga():
    return ef.minimize(
        spheres, BOUNDS, algorithm="gga", vectorized=True, budget=60_000, seed=1
    ).nfev


def pygmo_sga():
    import pygmo

    class Sphere:
        def fitness(self, x):
            return [x @ x]

        def get_bounds(self):
            return np.transpose(BOUNDS)

    population = pygmo.algorithm(pygmo.sga(gen=199)).evolve(pygmo.population(Sphere(), 300))
    return population.problem.get_fevals()


def pymoo_ga():
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Sphere(Problem):
        def _evaluate(self, x, out):
            out["F"] = spheres(x)

    return minimize(
        Sphere(n_var=20, xl=-2, xu=10), GA(300), ("n_gen", 30)
    ).algorithm.evaluator.n_eval


def nelder_mead():
    return ef.minimize(sphere, BOUNDS, algorithm="nelder-mead", x0=[5] * 20, budget=5000).nfev


def scipy_nelder_mead(bounds=BOUNDS):
    options = {"maxfev": 5000, "xatol": 0, "fatol": 0}
    return optimize.minimize(
        sphere, [5] * 20, method="Nelder-Mead", bounds=bounds, options=options
    ).nfev


def rastrigin(x):  # on a sphere both would only restart
    return x @ x - 10 * np.cos(2 * np.pi * np.cumsum(x)).sum()


def auto():
    return ef.minimize(rastrigin, BOUNDS[:10], budget=5000, seed=1).nfev


def lq_cma():
    from peers import restarted

    low, high = np.transpose(BOUNDS[:10])
    return len(
        restarted("pycma lq-CMA-ES", lambda x: (rastrigin(x), None), low, high, 5000, -np.inf, 1)
    )


def compare(label, ours, theirs, repeats=7):
    counts = np.array([ours(), theirs()])
    times = np.min([(seconds(ours), seconds(theirs)) for _ in range(repeats)], axis=0) / counts
    row(label, *(1e6 * times), times[0] / times[1])


def python(script, *arguments):
    return subprocess.check_output([sys.executable, "-c", script, *arguments], text=True).split()


if __name__ == "__main__":
    row("Microseconds per evaluation", "evoframe", "peer", "ratio")
    compare("gga against pygmo's sga", gga, pygmo_sga)
    compare("gga against pymoo's GA", gga, pymoo_ga, 3)
    compare("nelder-mead against SciPy's", nelder_mead, scipy_nelder_mead)
    compare("the same, SciPy without bounds", nelder_mead, lambda: scipy_nelder_mead(None))
    if "--quick" not in sys.argv:
        compare("auto against lq-CMA-ES", auto, lq_cma, 2)
    timer = "import time; t = time.perf_counter(); {}; print(time.perf_counter() - t)"
    statements = ["import numpy", "import evoframe", "from evoframe import minimize"]
    times = [[float(*python(timer.format(each))) for each in statements] for _ in range(30)]
    numpy, *ours = 1e3 * np.min(times, axis=0)
    for statement, taken in zip(statements[1:], ours, strict=True):
        row(f"{statement} against NumPy, ms", taken, numpy, taken / numpy)
    for count in (250_000, 1_000_000):
        row(f"{count:,} evaluations of gga: s, MB", *map(float, python(MILLION, str(count))))
