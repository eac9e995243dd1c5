"""The papers' formulas, written out slowly with one loop for each sum.

Nothing here comes from gaptools. Times are compared exactly, so use whole numbers or data
without ties. Every estimator takes case weights, from which `case_weight_derivatives` finds
influence values numerically.
"""

import math

import numpy as np


def divide(a, b):
    return a / b if b else 0.0


def kaplan_meier(time, event, t, w=None):
    w = np.ones(len(time)) if w is None else w
    steps = {v for v, seen in zip(time, event, strict=True) if seen and v <= t}
    return math.prod(1 - w[(time == v) & event].sum() / w[time >= v].sum() for v in steps)


def nelson_aalen(time, event, t, w=None):
    w = np.ones(len(time)) if w is None else w
    steps = {v for v, seen in zip(time, event, strict=True) if seen and v <= t}
    return sum(w[(time == v) & event].sum() / w[time >= v].sum() for v in steps)


class Literal:
    """The estimators for the first two gaps of one sample."""

    def __init__(self, data, censoring="total", ties="exact", w=None):
        self.w = np.ones(len(data)) if w is None else w
        self.exact = ties == "exact"
        self.y1, self.x2 = data.gaps[:, 0], data.gaps[:, 1]
        self.d1, self.d2 = data.events[:, 0], data.events[:, 1]
        self.subjects = range(len(data))
        if censoring == "followup":
            self.c_time, self.c_seen = data.followup, data.followup_observed
        else:
            k = censoring - 1 if isinstance(censoring, int) else -1
            self.c_time, self.c_seen = data.times[:, k], ~data.events[:, k] & (censoring != "none")
        self.factors = []
        for u in sorted(set(self.c_time[self.c_seen])):
            lost = self.w[(self.c_time == u) & self.c_seen].sum()
            self.factors.append((u, 1 - lost / (lost + self.w[self.c_time > u].sum())))

    def g(self, t):
        return math.prod(factor for u, factor in self.factors if u <= t)

    def event_weight(self, t):
        left_limit = math.prod(factor for u, factor in self.factors if u < t)
        return divide(1, left_limit if self.exact else self.g(t))

    def mean(self, term):
        return sum(self.w[i] * term(i) for i in self.subjects) / self.w.sum()

    def beyond_term(self, i, t2):
        return self.d1[i] * (self.x2[i] > t2) * divide(1, self.g(self.y1[i] + t2))

    def began_term(self, i):
        return self.d1[i] * self.event_weight(self.y1[i]) if self.exact else self.beyond_term(i, 0)

    def h(self, t1, t2):
        return self.mean(lambda i: (self.y1[i] <= t1) * self.beyond_term(i, t2))

    def h0(self, t1):
        return self.mean(lambda i: (self.y1[i] <= t1) * self.began_term(i))

    def first_gap_cdf(self, t1):
        return self.mean(lambda i: self.d1[i] * (self.y1[i] <= t1) * self.event_weight(self.y1[i]))

    def lin_sun_ying(self, t1, t2):
        return self.h0(t1) - self.h(t1, t2)

    def conditional_cdf(self, t1, t2):
        return divide(self.lin_sun_ying(t1, t2), self.h0(t1))

    def covariance(self, p, q, conditional=False):
        """Lin, Sun and Ying's (8), or (9), between the points p and q, divided by n."""
        n = len(self.w)

        def share(t1, t2):
            return self.h(t1, t2) / self.h0(t1) if conditional else 1

        def term(i, t1, t2):
            own = (self.y1[i] <= t1) * (
                share(t1, t2) * self.began_term(i) - self.beyond_term(i, t2)
            )
            return own if conditional else own - self.lin_sun_ying(t1, t2)

        def d(t1, t2, u):
            # With exact ties, on whole numbers, a weight 1 / G(y + t2) includes a jump at y + t2.
            cut = u - t2 - (0.5 if self.exact and u % 1 == 0 else 0)
            first = max(self.h0(t1) - self.h0(u), 0)
            return share(t1, t2) * first - max(self.h(t1, t2) - self.h(cut, t2), 0)

        total = 0.0
        for i in self.subjects:
            total += term(i, *p) * term(i, *q)
            if self.c_seen[i]:
                u = self.c_time[i]
                later = np.sum(self.c_time > u)
                tied = np.sum((self.c_time == u) & (self.c_seen | (not self.exact)))
                total -= d(*p, u) * d(*q, u) * n**2 / ((1 + later) * (later + tied))
        return total / n**2 / (self.h0(p[0]) ** 2 if conditional else 1)

    def burke(self, t1, t2):
        inside = self.d2 & (self.y1 <= t1) & (self.x2 <= t2)
        return self.mean(lambda i: inside[i] * self.event_weight(self.y1[i] + self.x2[i]))

    def burke_survival(self, t1, t2):
        return 1 - self.burke(t1, np.inf) - self.burke(np.inf, t2) + self.burke(t1, t2)

    def weight(self, i, v):
        return self.w[i] * (self.x2[i] >= v) * self.event_weight(self.y1[i] + v)

    def jumps(self, a, b, t):
        """The weighted hazard given a < T1 <= b, as {time: jump}, up to t."""
        members = [i for i in self.subjects if self.d1[i] and a < self.y1[i] <= b]
        return {
            v: divide(
                sum(self.weight(i, v) for i in members if self.d2[i] and self.x2[i] == v),
                sum(self.weight(i, v) for i in members),
            )
            for v in {self.x2[i] for i in members if self.d2[i] and self.x2[i] <= t}
        }

    def product_limit(self, a, b, t):
        return math.prod(1 - jump for jump in self.jumps(a, b, t).values())

    def schaubel_cai(self, t1, t):
        return sum(self.jumps(-1, t1, t).values())

    def s1(self, t):
        return 0.0 if np.isinf(t) else kaplan_meier(self.y1, self.d1, t, self.w)

    def wang_wells(self, t1, t2):
        return self.s1(t1) * self.product_limit(t1, np.inf, t2)

    def direct(self, t1, t2):
        return self.mean(lambda i: (self.y1[i] > t1) * self.beyond_term(i, t2))

    def isotonic(self, t1, t2):
        xs = {0, *self.y1[self.y1 <= t1]}
        return min(self.wang_wells(x, y) for x in xs for y in {0, *self.x2[self.x2 <= t2]})

    def isotonic_between(self, a, b, t):
        return divide(self.isotonic(a, t) - self.isotonic(b, t), self.s1(a) - self.s1(b))

    def category_joint(self, a, b, t):
        return (self.s1(a) - self.s1(b)) * self.product_limit(a, b, t)

    def schaubel_cai_influence(self, t1, t):
        """The printed (3) and (4) for data without ties, divided by n."""
        n = len(self.w)
        members = [i for i in self.subjects if self.d1[i] and self.y1[i] <= t1]
        own, q = np.zeros(n), dict.fromkeys(self.c_time[self.c_seen], 0.0)
        for v, jump in self.jumps(-1, t1, t).items():
            at_risk = sum(self.weight(i, v) for i in members) / n
            for i in members:
                piece = self.weight(i, v) / at_risk * ((self.d2[i] and self.x2[i] == v) - jump)
                own[i] += piece
                for u in q:
                    q[u] += (u <= v + self.y1[i]) * piece / n
        for u, value in q.items():
            at_risk = self.c_time >= u
            martingale = ((self.c_time == u) & self.c_seen) - at_risk / at_risk.sum()
            own += value / at_risk.mean() * martingale
        return own / n


def on_grid(function, *axes):
    """Evaluate a function of single times on an outer grid."""
    return np.vectorize(function, otypes=[float])(*np.meshgrid(*axes, indexing="ij"))


def case_weight_derivatives(statistic, n, step=1e-5):
    """Central differences of ``statistic(w)`` at equal weights, a row for each subject."""
    nudges = step * np.eye(n)
    return np.array([(statistic(1 + e) - statistic(1 - e)) / (2 * step) for e in nudges])
