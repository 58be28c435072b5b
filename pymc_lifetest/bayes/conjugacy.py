"""Parameters whose full conditional is a gamma law, found from the form of the likelihood.

That takes a prior of the gamma form, and a log-likelihood of the form m log(x) - W x in the parameter x.
The count m must not depend on the other parameters; the exposure W may. The form is tried numerically,
so it is found in any family, and is ruled out by whatever breaks it: an interval, an unknown cause.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pymc_lifetest.math import LOG_2, Array
from pymc_lifetest.model.priors import as_gamma
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.problem.settings import Settings

_FACTORS = np.array([1.0, 2.0, 4.0, 1e-3, 0.3, 50.0])


@dataclass(frozen=True)
class GammaLaw:
    """Gamma laws with these shapes and rates, all truncated to one range."""

    shape: Array
    rate: Array
    lower: float = 0.0
    upper: float = np.inf

    @property
    def truncated(self) -> bool:
        return self.lower > 0 or self.upper < np.inf

    @property
    def parts(self) -> "GammaLaw":
        """With `mixed`, what lets a mixture of gamma laws stand in for one."""
        return self

    def mixed(self, log_expectations: np.ndarray) -> np.ndarray:
        return log_expectations

    def as_column(self) -> "GammaLaw":
        shape, rate = np.broadcast_arrays(np.reshape(self.shape, (-1, 1)), np.reshape(self.rate, (-1, 1)))
        return GammaLaw(shape, rate, self.lower, self.upper)

    def _ends(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The probability at each bound, counted from the side that keeps its digits, and that side."""
        late = self.rate * self.lower > self.shape
        first, last = (
            np.where(late, special.gammaincc(self.shape, x), special.gammainc(self.shape, x))
            for x in (self.rate * self.lower, self.rate * self.upper)
        )
        return first, last, late

    def mass(self) -> np.ndarray:
        """The probability of the range before truncation."""
        first, last, _ = self._ends()
        return np.abs(last - first)

    def cdf(self, x: float) -> np.ndarray:
        if not self.truncated:
            return special.gammainc(self.shape, self.rate * x)
        return replace(self, upper=x).mass() / self.mass()

    def quantile(self, p: Array) -> np.ndarray:
        if not self.truncated:
            return np.maximum(special.gammaincinv(self.shape, p) / self.rate, 1e-300)
        first, last, late = self._ends()
        p = first + p * (last - first)
        x = np.where(late, special.gammainccinv(self.shape, p), special.gammaincinv(self.shape, p)) / self.rate
        return np.clip(x, max(self.lower, 1e-300), self.upper)

    def log_density(self, x: Array) -> np.ndarray:
        scaled = self.rate * x
        log_mass = np.log(self.mass()) if self.truncated else 0.0
        return self.shape * np.log(scaled) - scaled - np.log(x) - special.gammaln(self.shape) - log_mass


@dataclass(frozen=True)
class Conjugate:
    """One such parameter. `separate` says that its exposure does not depend on the others either."""

    name: str
    count: float
    exposure: float
    separate: bool
    prior: GammaLaw

    def law(self, exposure: Array = None, prior: tuple[Array, Array] | None = None) -> GammaLaw:
        """The conditional law, for another exposure or another prior's shape and rate if given."""
        shape, rate = (self.prior.shape, self.prior.rate) if prior is None else prior
        exposure = self.exposure if exposure is None else exposure
        return GammaLaw(shape + self.count, rate + exposure, self.prior.lower, self.prior.upper)

    def exposure_at(self, problem: Problem, values: Mapping[str, Array]) -> tuple[np.ndarray, np.ndarray]:
        """The exposure for each parameter set, and the log-likelihood less the terms in this parameter."""
        n = max(np.size(value) for value in values.values())
        twice = {
            name: np.concatenate([value, value]) if np.size(value) > 1 else value for name, value in values.items()
        }
        x = np.full(n, (self.count + 1) / (self.exposure or 1.0))
        for _ in range(12):
            here, doubled = problem(twice | {self.name: np.concatenate([x, 2 * x])}).reshape(2, n)
            product = here - doubled + self.count * LOG_2
            lost = product < 1e-7 * np.abs(here)  # too small beside the rest to have digits
            if not (lost.any() and self.exposure):
                break
            x, tried = np.where(lost, x * 1e4, x), x
        else:
            x = tried
        product = np.maximum(product, 0.0)
        return product / x, here - self.count * np.log(x) + product


@np.errstate(all="ignore")
def conjugates(posterior: Posterior, centre: np.ndarray, settings: Settings) -> dict[str, Conjugate | str]:
    """Each free parameter's gamma conditional, or the reason why it has none. `centre` is any likely point."""
    nudges = np.array([0.0, 0.3, -0.2])[:, None] * (1 + np.arange(len(centre)) / len(centre))
    values = posterior.space.decode((centre + nudges).T, settings)[0]
    found: dict[str, Conjugate | str] = {}
    for name, prior in posterior.priors.items():
        form, shape = _form(posterior.problem, values, name), as_gamma(prior)
        if form is None:
            found[name] = f"the likelihood does not have the gamma form in {name}"
        elif shape is None:
            default = ", the default" if name in posterior.defaults else ""
            found[name] = f"the prior of {name} is {prior}{default}, not a Gamma"
        elif not posterior.prior.is_on_itself(name) or posterior.prior.in_other_priors(name):
            found[name] = f"{name} enters a prior that is not its own"
        else:
            found[name] = Conjugate(name, *form, GammaLaw(*shape, *posterior.bounds[name]))
    return found


def _form(problem: Problem, values: Mapping[str, Array], name: str) -> tuple[float, float, bool] | None:
    """The count, the exposure and whether it is constant, if the form holds for each of a few parameter sets."""
    domain = problem.parameters.slots[name].domain
    if domain.lower < 0:
        return None
    spread = {key: np.repeat(value, len(_FACTORS)) if np.size(value) > 1 else value for key, value in values.items()}
    x = min(float(values[name][0]), domain.upper / 100)
    is_whole = not (problem.weights % 1).any()
    for attempt in range(8):
        table = problem(spread | {name: np.tile(x * _FACTORS, 3)}).reshape(3, -1)
        rise, tolerance = table - table[:, :1], 1e-11 * (1 + np.abs(table).max(axis=1, keepdims=True))
        count = (2 * rise[0, 1] - (rise[0, 2] - rise[0, 1])) / LOG_2
        if is_whole or abs(count - np.round(count)) < tolerance[0, 0]:
            count = np.round(count)
        product = (count * np.log(_FACTORS[-1]) - rise[:, -1]) / (_FACTORS[-1] - 1)
        fits = np.abs(rise - count * np.log(_FACTORS) + product[:, None] * (_FACTORS - 1)) < tolerance
        if not (np.isfinite(table).all() and fits.all()):
            return None
        level = (np.abs(rise) < tolerance).all()  # rounding alone, unless it gives way as x grows
        if level and (attempt >= 2 or domain.upper < np.inf or not rise.any()):
            return 0.0, 0.0, True  # no unit met the conditions that it describes
        if 1e-3 < product[0] / (count + 1) < 1e3 or domain.upper < np.inf:
            separate = bool(np.ptp(product) < tolerance.max())
            return (float(count), float(product[0] / x), separate) if count >= 0 and product[0] > 0 else None
        x *= (count + 1) / max(product[0], float(tolerance[0, 0]))
    return None
