"""The posterior of a small random problem on a grid, by formulas that owe nothing to the package.

Each axis is the normal score of a parameter under its prior. A threshold's is its score among the values that
precede every failure, so its wall, where the likelihood may be infinite, lies at infinity.
"""

from functools import reduce

import numpy as np
from scipy import interpolate, special

import pymc_lifetest as lt

BOLTZMANN = 8.617333262e-5  # eV a kelvin
FARTHEST = 7.5  # normal score: beyond it a probability rounds to 1
ZOOMS, ZOOM_POINTS = 8, 20
POINTS = {1: (400, 600), 2: (90, 140, 300), 3: (32, 44, 72, 120)}  # on each axis, by the number of axes
SETTLED = 1e-3  # two grids must agree on a probability to this


def log_normal_density(x):
    return -(x**2) / 2 - np.log(2 * np.pi) / 2


def weibull(t, shape, scale):
    log_cum = shape * np.log(t / scale)
    cum = np.exp(log_cum)
    return np.log(shape / t) + log_cum - cum, -cum


def lognormal(t, mu, sigma):
    score = (np.log(t) - mu) / sigma
    return log_normal_density(score) - np.log(sigma * t), special.log_ndtr(-score)


def gompertz(t, rate, shape):
    cum = rate * np.expm1(shape * t) / shape
    return np.log(rate) + shape * t - cum, -cum


def burr(t, shape, scale, exponent=1.0):
    log_odds = shape * np.log(t / scale)
    log_sum = np.logaddexp(0, log_odds)
    return np.log(exponent * shape / t) + log_odds - (exponent + 1) * log_sum, -exponent * log_sum


def birnbaum_saunders(t, shape, scale):
    root = np.sqrt(t / scale)
    score = (root - 1 / root) / shape
    return log_normal_density(score) + np.log((root + 1 / root) / (2 * shape * t)), special.log_ndtr(-score)


def inverse_gaussian(t, shape, scale):
    root = np.sqrt(t / scale)
    score, mirrored = np.sqrt(shape) * (root - 1 / root), np.sqrt(shape) * (root + 1 / root)
    first, second = special.log_ndtr(-score), 2 * shape + special.log_ndtr(-mirrored)
    return log_normal_density(score) + np.log(np.sqrt(shape) / (root * t)), first + np.log1p(-np.exp(second - first))


def exponentiated_weibull(t, shape, scale, exponent):
    log_density, log_survival = weibull(t, shape, scale)
    log_cdf = np.where(log_survival < -1, np.log1p(-np.exp(log_survival)), np.log(-np.expm1(log_survival)))
    return np.log(exponent) + log_density + (exponent - 1) * log_cdf, np.log(-np.expm1(exponent * log_cdf))


# Each gives the log density and the log survival.
LAWS = {
    lt.Exponential: lambda t, rate: (np.log(rate) - rate * t, -rate * t),
    lt.Weibull: weibull,
    lt.Lognormal: lognormal,
    lt.Gompertz: gompertz,
    lt.Loglogistic: burr,
    lt.BurrXII: burr,
    lt.BirnbaumSaunders: birnbaum_saunders,
    lt.InverseGaussian: inverse_gaussian,
    lt.ExponentiatedWeibull: exponentiated_weibull,
}
ADDED = ("threshold", "fraction", "factor", "activation_energy", "power", "slope")


def exposure(relation, values, t, level):
    """The time in use that is worth `t` at this level, and the rate at which it then grows."""
    if relation is None or relation.acts_on == "hazard":
        return t, 1.0
    if isinstance(relation, lt.LogLinear):
        change, speed = level.changes[0], np.exp(values["slope"])
        return (t, 1.0) if t <= change else (change + speed * (t - change), speed)
    if isinstance(relation, lt.Arrhenius):
        speed = np.exp(values["activation_energy"] * (1 / (relation.use + 273.15) - 1 / (level + 273.15)) / BOLTZMANN)
    elif isinstance(relation, lt.InversePower):
        speed = (level / 200) ** values["power"]
    else:
        speed = values["factor"] if level == 2 else 1.0
    return speed * t, speed


def one_unit(problem, values, t, level):
    """The log density and the log survival at one time."""
    age, speed = exposure(problem.relation, values, t, level)
    age = age - values.get("threshold", 0.0)
    own = {name: value for name, value in values.items() if name not in ADDED}
    log_density, log_survival = LAWS[problem.family](np.where(age > 0, age, 1.0), **own)
    log_density, log_survival = np.where(age > 0, log_density, -np.inf), np.where(age > 0, log_survival, 0.0)
    if "fraction" in values:
        log_density = log_density + np.log(values["fraction"])
        log_survival = np.log1p(values["fraction"] * np.expm1(log_survival))
    if problem.relation is not None and problem.relation.acts_on == "hazard" and level == 2:
        factor = values["factor"]
        return log_density + np.log(factor) + (factor - 1) * log_survival, factor * log_survival
    return log_density + np.log(speed), log_survival


def rows(data):
    """Each row's status, first and last time, count, cause and level."""
    causes = [None] * len(data) if data.cause is None else data.cause
    levels = data.stress["x"] if "x" in data.stress else [None] * len(data)
    last = np.where(data.status == "interval", data.time_end, data.time)
    first = np.where(data.status == "left", 0.0, data.time)
    return zip(data.status, first, last, data.count, causes, levels, strict=True)


def log_likelihood(problem, values):
    total, whole = 0.0, values
    if problem.model.causes:  # with three parameters at most, these are two exponential causes under no stress
        whole = {"rate": values["rate[a]"] + values["rate[b]"]}
    for status, first, last, count, cause, level in rows(problem.data):
        log_density, log_survival = one_unit(problem, whole, first, level)
        term = log_density if status == "failed" else log_survival
        if status in ("left", "interval"):
            term = term + np.log(-np.expm1(one_unit(problem, whole, last, level)[1] - log_survival))
        if problem.model.causes and status != "censored":
            term = term + np.log(values[f"rate[{cause}]"] / whole["rate"])
        total = total + count * term
    return np.where(total < np.inf, total, -np.inf)


def room(problem, values):
    """The prior probability that the threshold precedes every failure."""
    failures = [(last, level) for status, _, last, _, _, level in rows(problem.data) if status != "censored"]
    wall = reduce(np.minimum, (exposure(problem.relation, values, *each)[0] for each in failures), np.inf)
    return problem.beliefs["threshold"].share_below(wall)


class Grid:
    """The posterior's mass on axes that are densest about their centres. Each span is (low, centre, high, spread)."""

    @np.errstate(all="ignore")
    def __init__(self, problem, spans, points):
        self.problem, self.spans, self.steps, self.scores = problem, spans, {}, {}
        log_mass = 0.0
        for axis, (name, (low, centre, high, spread)) in enumerate(spans.items()):
            self.steps[name] = np.linspace(*np.arcsinh((np.array([low, high]) - centre) / (2 * spread)), points)
            step = self.steps[name].reshape([-1 if each == axis else 1 for each in range(len(spans))])
            self.scores[name] = centre + 2 * spread * np.sinh(step)
            log_mass = log_mass + log_normal_density(self.scores[name]) + np.log(np.cosh(step))
        shares = {name: special.ndtr(score) for name, score in self.scores.items()}
        values = {name: problem.beliefs[name].quantile(share) for name, share in shares.items()}
        self.room = room(problem, values) if "threshold" in values else 1.0
        if "threshold" in values:
            values["threshold"] = problem.beliefs["threshold"].quantile(self.room * shares["threshold"])
        self.mass = special.softmax(log_mass + np.log(self.room) + log_likelihood(problem, values))

    def closer_spans(self):
        """Spans that fit the mass found, with a point to spare at each end."""
        spans = {}
        for axis, (name, scores) in enumerate(self.scores.items()):
            mass = np.moveaxis(self.mass, axis, 0).reshape(scores.size, -1).sum(axis=1)
            padded = np.concatenate([[-FARTHEST], scores.ravel(), [FARTHEST]])
            held = np.flatnonzero(mass > 1e-8)
            low, centre, high = np.interp([0.16, 0.5, 0.84], mass.cumsum() - mass / 2, scores.ravel())
            spans[name] = padded[held[0]], centre, padded[held[-1] + 2], (high - low) / 2
        return spans

    @np.errstate(all="ignore")
    def share_below(self, name, value):
        """The posterior probability below a value, from a spline along each line of the parameter's axis."""
        axis, steps, (_, centre, _, spread) = list(self.spans).index(name), self.steps[name], self.spans[name]
        share = self.problem.beliefs[name].share_below(value) / (self.room if name == "threshold" else 1.0)
        ends = np.arcsinh((special.ndtri(np.fmin(share, 1.0)) - centre) / (2 * spread))
        ends = np.moveaxis(np.broadcast_to(ends, self.mass.shape), axis, 0)[0].ravel().clip(steps[0], steps[-1])
        lines = np.moveaxis(self.mass, axis, 0).reshape(len(steps), -1)
        integral = interpolate.CubicSpline(steps, lines).antiderivative()
        pieces = np.searchsorted(steps[1:-1], ends)
        below = np.polyval(integral.c[:, pieces, np.arange(len(ends))], ends - steps[pieces])
        return below.sum() / integral(steps[-1]).sum()


def shares_below(problem, limits):
    """The posterior probability below each (name, value); None if the finest two grids disagree."""
    spans = dict.fromkeys(problem.beliefs, (-FARTHEST, 0.0, FARTHEST, 1.0))
    for _ in range(ZOOMS):
        last, spans = spans, Grid(problem, spans, ZOOM_POINTS).closer_spans()
        if all(0.7 < spans[name][3] / last[name][3] < 1.4 for name in spans):
            break
    found = np.full(len(limits), np.inf)
    for points in POINTS[len(spans)]:
        grid = Grid(problem, spans, points)
        last, found = found, np.array([grid.share_below(*each) for each in limits])
        if np.abs(found - last).max() < SETTLED:
            return found
        spans = grid.closer_spans()
    return None
