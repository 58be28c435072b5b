"""Posteriors of mixtures of Weibull and lognormal laws, by SciPy alone: a climb and a Student-t law for each mode."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations, product

import numpy as np
from scipy import optimize, special, stats

import pymc_lifetest as lt

PARAMETERS = {"Weibull": ("shape", "scale"), "Lognormal": ("sigma", "mu")}
VAGUE = {"shape": (0.0, 2.0), "sigma": (0.0, 2.0), "scale": (5.0, 20.0), "mu": (5.0, 20.0)}


@dataclass
class Case:
    """Coordinates are `mu`, logits of weights and logarithms of all else. Weights are uniform, and the rest normal.

    `populations` holds the shape, scale and size of the Weibull samples, whose units alternate between two lots.
    Lives in the second lot are `longer` by a factor.
    """

    families: tuple[str, ...]
    populations: tuple[tuple[float, float, int], ...] = ((2, 25, 20), (4, 500, 30))
    priors: dict = field(default_factory=dict)
    fixed: dict = field(default_factory=dict)
    per_lot: tuple[str, ...] = ()
    longer: float = 1.0
    end: float = np.inf
    seed: int = 0

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        lives = np.concatenate([scale * rng.weibull(shape, n) for shape, scale, n in self.populations])
        self.lot = np.arange(len(lives)) % 2
        lives = lives * self.longer**self.lot
        self.time, self.failed = np.minimum(lives, self.end), lives < self.end
        self.bases = [f"{name}_{i}" for i, family in enumerate(self.families, 1) for name in PARAMETERS[family]]
        self.bases += [f"weight_{i}" for i in range(1, len(self.families))]
        self.bases = [base for base in self.bases if base not in self.fixed]
        self.slots = [(base, lot) for base in self.bases for lot in range(1 + (base in self.per_lot))]
        self.normals = {x: self.priors.get(x, VAGUE[x[:-2]]) for x in self.bases if x[:-2] in VAGUE}

    def problem(self):
        """The model and the data, as the package takes them."""
        priors = {
            name: lt.Prior("Normal" if name.startswith("mu") else "LogNormal", mu=mu, sigma=sigma)
            for name, (mu, sigma) in self.normals.items()
        }
        family = lt.mixture(*(getattr(lt, name) for name in self.families))
        stress = {"stress": lt.PerLevel("lot", self.per_lot)} if self.per_lot else {}
        lots = {"stress": {"lot": self.lot}} if self.per_lot else {}
        data = lt.LifeData(self.time, np.where(self.failed, "failed", "censored"), **lots)
        return lt.LifeModel(family, priors=priors, fixed=self.fixed, **stress), data

    def coordinate(self, x, base, lot=0):
        if base in self.fixed:
            return np.log(self.fixed[base])
        return x[:, self.slots.index((base, 0)) + np.atleast_1d(lot) * (base in self.per_lot)]

    def log_terms(self, x, time, failed, lot):
        """The log density or log survival of each unit (second axis) at each point."""
        terms, rest = [], 0.0
        for i, family in enumerate(self.families, 1):
            spread, place = (self.coordinate(x, f"{name}_{i}", lot) for name in PARAMETERS[family])
            if family == "Weibull":
                z = np.exp(spread) * (np.log(time) - place)
                term = np.where(failed, spread + z - np.log(time), 0.0) - np.exp(z)
            else:
                z = (np.log(time) - place) / np.exp(spread)
                term = np.where(failed, -(z**2) / 2 - spread - np.log(time * np.sqrt(2 * np.pi)), special.log_ndtr(-z))
            logit = self.coordinate(x, f"weight_{i}", lot) if i < len(self.families) else np.inf
            terms.append(term + rest + special.log_expit(logit))
            rest = rest + special.log_expit(-logit)
        return np.logaddexp.reduce(terms)

    @np.errstate(all="ignore")
    def loglik(self, x):
        return np.nan_to_num(self.log_terms(x, self.time, self.failed, self.lot).sum(axis=1), nan=-np.inf)

    def log_density(self, x):
        total = self.loglik(x)
        for column, (base, _) in zip(x.T, self.slots, strict=True):
            if base in self.normals:
                total = total - ((column - self.normals[base][0]) / self.normals[base][1]) ** 2 / 2
            else:
                total = total + special.log_expit(column) + special.log_expit(-column)
        return total

    def starts(self):
        """The true populations, given to the components in every order; in each lot, if all have their own there."""
        orders = list(permutations(self.populations))
        apart = len(self.per_lot) == len(self.families)
        for by_lot in product(orders, orders) if apart else zip(orders, orders, strict=True):
            start = []
            for base, lot in self.slots:
                shape, scale, _ = by_lot[lot][int(base[-1]) - 1]
                scale *= self.longer**lot
                start.append({"shape": shape, "sigma": 1.2 / shape, "weight": 1.0}.get(base[:-2], scale))
            yield np.log(start)

    @np.errstate(all="ignore")
    def climbs(self, function):
        def loss(x):
            steps = 1e-5 * np.eye(len(x))
            values = -function(x + np.vstack([0 * x, steps, -steps]))
            return values[0], np.subtract(*values[1:].reshape(2, -1)) / 2e-5

        return [optimize.minimize(loss, start, jac=True) for start in self.starts()]

    def highest_loglik(self):
        return -min(found.fun for found in self.climbs(self.loglik))

    @cached_property
    def sample(self):
        """Points and their weights. Each law is refitted twice to its own draws, and all then serve as one mixture."""
        rng, laws = np.random.default_rng(1), []
        for found in self.climbs(self.log_density):
            law = stats.multivariate_t(found.x, found.hess_inv, df=4, seed=rng)
            for _ in range(2):
                x = law.rvs(2000)
                weights = special.softmax(self.log_density(x) - law.logpdf(x)) ** 0.8
                spread = 0.7 * np.cov(x.T, aweights=weights, ddof=0) + 0.3 * law.shape
                law = stats.multivariate_t(np.average(x, 0, weights), spread, df=4, seed=rng)
            laws.append(law)
        x = np.concatenate([law.rvs(6000) for law in laws])
        return x, special.softmax(self.log_density(x) - np.logaddexp.reduce([law.logpdf(x) for law in laws]))

    @np.errstate(all="ignore")
    def chance_below(self, time, unreliability):
        """The posterior probability that F(time), in the first lot, is below this value."""
        x, weights = self.sample
        return weights @ (-np.expm1(self.log_terms(x, np.array([time]), False, 0)[:, 0]) < unreliability)
