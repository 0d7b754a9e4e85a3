"""The normal distribution that CMA-ES adapts. Equation numbers are those of Hansen's tutorial (2016)."""

import math

import numpy as np

import evoframe as ef


class Distribution:
    """Samples are mean + sigma * stretch * y, with y drawn from N(0, C)."""

    def __init__(self, mean: ef.Array, widths: ef.Array, size: int) -> None:
        n = self.n = len(mean)
        self.mean, self.sigma, self.stretch, self.size = mean, 1.0, widths, size
        self.covariance, self.root, self.inverse_root = np.eye(n), np.eye(n), np.eye(n)
        self.condition, self.generation = 1.0, 0
        self.path_sigma, self.path_c = np.zeros(n), np.zeros(n)

        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))  # eq. 49
        good, bad = raw[raw > 0], raw[raw <= 0]
        mu = self.mu_eff = good.sum() ** 2 / (good @ good)
        self.c_sigma = (mu + 2) / (n + mu + 3)  # eq. 55, with pycma's 3 for 5
        self.d_sigma = 1 + 2 * max(0, math.sqrt((mu - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu / n) / (n + 4 + 2 * mu / n)  # eq. 56
        self.c_1 = 2 / ((n + 1.3) ** 2 + mu)  # eq. 57
        self.c_mu = min(1 - self.c_1, 2 * (mu - 1.75 + 1 / mu) / ((n + 2) ** 2 + mu))  # eq. 58
        push = min(  # eq. 50 to 52: how hard the active update may push away from bad samples
            1 + self.c_1 / self.c_mu,
            1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mu + 2),
            (1 - self.c_1 - self.c_mu) / (n * self.c_mu),
        )
        self.weights = np.concatenate([good / good.sum(), -push * bad / bad.sum()])  # eq. 53
        self.chi = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))

    @property
    def deviations(self) -> ef.Array:
        return np.asarray(self.sigma * self.stretch * np.sqrt(self.covariance.diagonal()))

    def placed(self, z: ef.Array) -> ef.Array:
        """Samples from standard normal vectors (eq. 38 to 40)."""
        return np.asarray(self.mean + self.sigma * self.stretch * (z @ self.root))

    def whitened(self, samples: ef.Array) -> ef.Array:
        return np.asarray((samples - self.mean) / (self.sigma * self.stretch) @ self.inverse_root)

    def update(self, z: ef.Array) -> None:
        """Learn from a generation's standard normal vectors, best first."""
        n, weights, c_sigma, c_c = self.n, self.weights, self.c_sigma, self.c_c
        self.generation += 1
        y, z_mean = z @ self.root, weights.clip(0) @ z
        self.mean = self.placed(z_mean)  # eq. 41 and 42
        push = math.sqrt(c_sigma * (2 - c_sigma) * self.mu_eff)
        self.path_sigma = (1 - c_sigma) * self.path_sigma + push * z_mean  # eq. 43
        length = math.sqrt(self.path_sigma @ self.path_sigma)
        self.sigma *= math.exp(min(1, c_sigma / self.d_sigma * (length / self.chi - 1)))  # eq. 44

        unbiased = length / math.sqrt(1 - (1 - c_sigma) ** (2 * self.generation))
        h_sigma = unbiased < (1.4 + 2 / (n + 1)) * self.chi
        push = h_sigma * math.sqrt(c_c * (2 - c_c) * self.mu_eff)
        self.path_c = (1 - c_c) * self.path_c + push * (z_mean @ self.root)  # eq. 45
        active = weights * np.where(weights < 0, n / (np.vecdot(z, z) + 1e-30), 1)  # eq. 46
        delta = (1 - h_sigma) * c_c * (2 - c_c)
        decay = 1 + self.c_1 * delta - self.c_1 - self.c_mu * weights.sum()
        rank_one, rank_mu = np.outer(self.path_c, self.path_c), (y.T * active) @ y
        self.covariance = (
            decay * self.covariance + self.c_1 * rank_one + self.c_mu * rank_mu
        )  # eq. 47
        if self.generation % math.ceil(0.1 / (n * (self.c_1 + self.c_mu))) == 0:
            variances, axes = np.linalg.eigh(self.covariance)
            lengths = np.sqrt(variances.clip(1e-16 * variances[-1]))
            self.root, self.inverse_root = axes * lengths @ axes.T, axes / lengths @ axes.T
            self.condition = (lengths[-1] / lengths[0]) ** 2

    def confine(self, least: ef.Array, most: float) -> None:
        """Hold each variable's standard deviation between those limits."""
        deviations = self.deviations
        self.stretch = self.stretch * deviations.clip(least, most) / deviations
