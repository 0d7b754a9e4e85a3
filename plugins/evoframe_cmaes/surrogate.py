"""The linear-quadratic surrogate of Hansen (2019), which ranks samples that are not evaluated."""

import functools
import math
from collections.abc import Callable

import numpy as np

import evoframe as ef
from evoframe_cmaes.distribution import Distribution

_LARGEST_FULL = 30  # beyond this many variables a full quadratic costs too much to fit


class Surrogate:
    """A weighted regression on the latest evaluations: linear, then diagonal, then fully quadratic."""

    def __init__(self, distribution: Distribution) -> None:
        self.distribution, n = distribution, distribution.n
        self.terms = [n + 1, 2 * n + 1, *[(n + 1) * (n + 2) // 2] * (n <= _LARGEST_FULL)]
        self.capacity = max(distribution.size, 2 * self.terms[-1])
        self.samples, self.values = np.empty((0, n)), np.empty(0)
        self.coefficients = np.zeros(n + 1)

    def rank(
        self,
        samples: ef.Array,
        evaluate: Callable[[ef.Array], ef.Search[ef.Population]],
        batch: int,
    ) -> ef.Search[tuple[ef.Genes, ef.Population]]:
        """Evaluate the most promising samples until the model is trusted to rank the rest.

        Return the order of all samples, and those that were evaluated.
        """
        size, z = len(samples), self.distribution.whitened(samples)
        waiting, rows, found = np.ones(size, bool), np.empty(0, int), None
        goal = 1 + size // 50 if len(self.values) > self.terms[0] else size
        if goal < size:
            self._fit()
        while True:
            order = self._predict(z).argsort()
            chosen = order[waiting[order]][: batch * math.ceil((goal - len(rows)) / batch)]
            new = yield from evaluate(samples[chosen])
            waiting[chosen], rows = False, np.append(rows, chosen)
            found = new if found is None else found.join(new)
            self._learn(samples[chosen], new)
            if not waiting.any():
                self._fit()
                return rows[found.order()], found
            goal = size if found.violations.any() else len(rows) + math.ceil(len(rows) / 2)
            self._fit()
            latest = slice(-max(15, min(int(1.2 * len(rows)), int(0.75 * size))), None)
            predicted = self._predict(self.distribution.whitened(self.samples[latest]))
            if not found.violations.any() and _concordance(predicted, self.values[latest]) >= 0.85:
                return self._predict(z).argsort(), found

    def optimum(self) -> ef.Array | None:
        """The model's minimum, in the distribution's whitened coordinates as they were at the last fit."""
        n = self.distribution.n
        gradient, squares = self.coefficients[1 : n + 1], self.coefficients[n + 1 :]
        hessian = np.zeros((n, n))
        hessian[tuple(each[: len(squares)] for each in _pairs(n))] = squares
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        if not np.abs(gradient).max() > 1e-100:
            return None
        least = 1e-3 * np.linalg.norm(gradient)
        return np.asarray(-axes @ (gradient @ axes / np.maximum(curvatures, least)))

    def _learn(self, samples: ef.Array, found: ef.Population) -> None:
        usable = np.flatnonzero((found.violations == 0) & (np.abs(found.values) < 1e100))
        usable = usable[found.values[usable].argsort()[::-1]]  # the best is forgotten last
        self.samples = np.vstack([self.samples, samples[usable]])[-self.capacity :]
        self.values = np.append(self.values, found.values[usable])[-self.capacity :]

    def _fit(self) -> None:
        count = len(self.values)
        if count <= self.terms[0]:
            return
        terms = max([self.terms[0], *(each for each in self.terms if 1.1 * each <= count)])
        best = self.values.argsort()[: max(int(0.75 * count), int(1.1 * terms) + 1)]
        weights = np.linspace(20, 1, len(best))
        design = _features(self.distribution.whitened(self.samples[best]), terms) * weights[:, None]
        norms = np.sqrt(np.einsum("ij,ij->j", design, design)) + 1e-100
        design /= norms
        normal = design.T @ design
        normal.flat[:: terms + 1] += 1e-13
        rises = self.values[best] - self.values[best[0]]
        targets = rises / (rises[-1] or 1.0) * weights  # only ranks and the minimum's place matter
        self.coefficients = np.linalg.solve(normal, targets @ design) / norms

    def _predict(self, z: ef.Array) -> ef.Array:
        return _features(z, len(self.coefficients)) @ self.coefficients


@functools.cache
def _pairs(n: int) -> tuple[ef.Genes, ef.Genes]:
    """The two factors of each quadratic term, with the squares first."""
    first, second = np.triu_indices(n, 1)
    return np.append(np.arange(n), first), np.append(np.arange(n), second)


def _features(z: ef.Array, terms: int) -> ef.Array:
    first, second = (each[: terms - z.shape[1] - 1] for each in _pairs(z.shape[1]))
    return np.hstack([np.ones((len(z), 1)), z, z[:, first] * z[:, second]])


def _concordance(a: ef.Array, b: ef.Array) -> float:
    """Kendall's tau-b."""
    first, second = np.sign(a[:, None] - a).ravel(), np.sign(b[:, None] - b).ravel()
    return float(first @ second / (math.sqrt((first @ first) * (second @ second)) or 1))
