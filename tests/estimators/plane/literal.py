"""The estimators on the plane, written out slowly from their formulas, with case weights.

Nothing here comes from gaptools. Times are compared exactly.
"""

import math
from itertools import combinations, product

import numpy as np

from tests.literal import divide, kaplan_meier, nelson_aalen


def subsets(items):
    return [part for size in range(len(items) + 1) for part in combinations(items, size)]


class Plane:
    def __init__(self, data, w=None):
        self.y, self.d = data.times, data.events
        self.w = np.ones(len(data)) if w is None else w

    def steps(self, k, t):
        return sorted({v for v in self.y[self.d[:, k], k] if v <= t})

    def margin(self, k, t):
        return kaplan_meier(self.y[:, k], self.d[:, k], t, self.w)

    def jump(self, point, failing):
        """The share of those at risk at ``point``, {coordinate: time}, who fail in ``failing``."""
        at_risk = np.all([self.y[:, k] >= t for k, t in point.items()], axis=0)
        fail = np.all([at_risk] + [(self.y[:, k] == point[k]) & self.d[:, k] for k in failing], 0)
        return divide(self.w[fail].sum(), self.w[at_risk].sum())

    def jumps(self, u, v):
        return [self.jump({0: u, 1: v}, failing) for failing in [(0,), (1,), (0, 1)]]

    def first(self, s, t):
        kept = self.y[:, 1] > t
        return nelson_aalen(self.y[kept, 0], self.d[kept, 0], s, self.w[kept])

    def second(self, s, t):
        kept = self.y[:, 0] > s
        return nelson_aalen(self.y[kept, 1], self.d[kept, 1], t, self.w[kept])

    def double(self, s, t):
        return sum(self.jumps(u, v)[2] for u in self.steps(0, s) for v in self.steps(1, t))

    def dabrowska(self, s, t):
        value = self.margin(0, s) * self.margin(1, t)
        for u, v in product(self.steps(0, s), self.steps(1, t)):
            l10, l01, l11 = self.jumps(u, v)
            value *= 1 - divide(l10 * l01 - l11, (1 - l10) * (1 - l01))
        return value

    def dabrowska_k(self, *t):
        """Section 2.3: an interaction for each set of coordinates, from the q-tuple hazards."""
        value = 1.0
        for group in subsets(range(len(t)))[1:]:
            for times in product(*(self.steps(k, t[k]) for k in group)):
                point = dict(zip(group, times, strict=True))
                jump = {part: self.jump(point, part) for part in subsets(group)}
                sides = [1.0, 1.0]
                for part in subsets(group):
                    survive = sum((-1) ** len(some) * jump[some] for some in subsets(part))
                    sides[(len(group) - len(part)) % 2] *= round(survive, 13)
                value *= sides[0] / sides[1] if sides[1] else 1.0
        return value

    def campbell_foldes(self, s, t):
        kept = self.y[:, 0] > s
        return self.margin(0, s) * kaplan_meier(self.y[kept, 1], self.d[kept, 1], t, self.w[kept])

    def campbell_foldes_2(self, s, t):
        kept = self.y[:, 1] > t
        return self.margin(1, t) * kaplan_meier(self.y[kept, 0], self.d[kept, 0], s, self.w[kept])

    def solve(self, s, t, forcing, kernel):
        """X(s, t) = forcing(s, t) + the sum of X(u-, v-) kernel(u, v) over u <= s and v <= t."""
        us, vs = [-1, *self.steps(0, s)], [-1, *self.steps(1, t)]
        x, mass = {}, {}
        for a, b in product(range(len(us)), range(len(vs))):
            mass[a, b] = x[a - 1, b - 1] * kernel(us[a], vs[b]) if a and b else 0.0
            below = sum(m for (i, j), m in mass.items() if i <= a and j <= b)
            x[a, b] = forcing(us[a], vs[b]) + below
        return x[len(us) - 1, len(vs) - 1]

    def volterra(self, s, t):
        def forcing(u, v):
            return self.margin(0, u) + self.margin(1, v) - 1

        return self.solve(s, t, forcing, lambda u, v: self.jumps(u, v)[2])

    def prentice_cai(self, s, t):
        def kernel(u, v):
            h1, h2 = self.jump({0: u}, (0,)), self.jump({1: v}, (1,))
            at_risk = (self.y >= [u, v]).all(axis=1)
            residuals = ((self.y == [u, v]) & self.d) - np.array([h1, h2])
            total = (self.w * residuals.prod(axis=1))[at_risk].sum()
            return divide(total, self.w[at_risk].sum() * (1 - h1) * (1 - h2))

        return self.margin(0, s) * self.margin(1, t) * self.solve(s, t, lambda u, v: 1.0, kernel)

    def lin_ying(self, *t):
        last, censored = self.y.max(axis=1), ~self.d.all(axis=1)
        g = math.prod(
            self.w[last > u].sum() / self.w[(last > u) | ((last == u) & censored)].sum()
            for u in set(last[censored])
            if u <= max(t)
        )
        return divide(self.w[(self.y[:, : len(t)] > t).all(axis=1)].sum() / self.w.sum(), g)
