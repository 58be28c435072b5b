"""Metropolis-within-Gibbs on the named parameters, as the papers run it, for many chains at once.

A kernel takes a state and a generator and returns a new state. It leaves the posterior invariant, and changes
one parameter, unless it is a jump between modes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pymc_lifetest._numerics import differences
from pymc_lifetest._support.arguments import choice
from pymc_lifetest.bayes import modes
from pymc_lifetest.bayes.conjugacy import Conjugate, conjugates
from pymc_lifetest.bayes.proposal import Mixture
from pymc_lifetest.errors import EstimationError
from pymc_lifetest.math import Array
from pymc_lifetest.ml.delta import Stencil
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.targets.base import Parameter

PROPOSALS = ("random_walk", "independence")
_BEST_ACCEPTANCE = 0.44


class State(NamedTuple):
    """The parameters, with one value for each chain, and their log-likelihood."""

    values: Mapping[str, Array]
    loglik: np.ndarray


@dataclass(frozen=True)
class Gibbs:
    """An exact draw from a gamma full conditional."""

    conjugate: Conjugate

    def __call__(self, posterior: Posterior, state: State, rng: np.random.Generator) -> State:
        name = self.conjugate.name
        exposure, rest = self.conjugate.exposure_at(posterior.problem, state.values)
        law = self.conjugate.law(exposure)
        x = law.quantile(rng.random(len(rest)))
        loglik = rest + self.conjugate.count * np.log(x) - exposure * x
        drawn = np.isfinite(loglik) & (law.mass() > 0 if law.truncated else True)
        return _chosen(drawn, name, x, loglik, state)


@dataclass(frozen=True)
class Normal:
    """A normal proposal: around the current value or, if `centre` is given, always around that."""

    name: str
    sd: float
    centre: float | None = None

    def log_hastings(self, old: np.ndarray, new: np.ndarray) -> Array:
        """log q(old | new) - log q(new | old)."""
        return 0.0 if self.centre is None else ((new - self.centre) ** 2 - (old - self.centre) ** 2) / (2 * self.sd**2)

    def __call__(self, posterior: Posterior, state: State, rng: np.random.Generator, stretch: Array = 1.0) -> State:
        old, (lower, upper) = state.values[self.name], posterior.bounds[self.name]
        step = self.sd * rng.standard_normal(len(old))
        new = old + stretch * step if self.centre is None else self.centre + step
        new = np.where((new > lower) & (new < upper), new, old)
        values = {**state.values, self.name: new}
        loglik = posterior.problem(values)
        log_ratio = loglik - state.loglik + self.log_hastings(old, new) + posterior.prior.log_order(values)
        for name in (self.name, *posterior.prior.in_other_priors(self.name)):
            log_ratio = log_ratio + posterior.log_prior(name, values) - posterior.log_prior(name, state.values)
        return _chosen(-rng.standard_exponential(len(old)) < log_ratio, self.name, new, loglik, state)


@dataclass(frozen=True)
class Jump:
    """A proposal of all parameters at once, near any mode. Steps in one parameter cannot cross between modes."""

    proposal: Mixture

    def __call__(self, posterior: Posterior, state: State, rng: np.random.Generator) -> State:
        chains, settings = len(state.loglik), posterior.frame.settings
        old, new = posterior.space.encode(state.values, settings), self.proposal.draw(chains, rng)[0][:chains]
        values, log_prior = posterior.decode(new.T, settings)
        loglik = posterior.problem(values)
        log_ratio = loglik + log_prior - state.loglik - posterior.decode(old.T, settings)[1]
        log_ratio = log_ratio + self.proposal.log_density(old) - self.proposal.log_density(new)
        accepted = (-rng.standard_exponential(chains) < log_ratio) & np.isfinite(loglik + log_prior)
        for name in posterior.priors:
            state = _chosen(accepted, name, values[name], loglik, state)
        return state


def _chosen(accepted: np.ndarray, name: str, new: np.ndarray, loglik: np.ndarray, state: State) -> State:
    values = {**state.values, name: np.where(accepted, new, state.values[name])}
    return State(values, np.where(accepted, loglik, state.loglik))


class Sweep:
    """One kernel for each parameter, a jump if there are several modes, and the point from which they start."""

    def __init__(self, posterior: Posterior, proposal: str, adapt: bool = True) -> None:
        independent = choice("proposal", proposal, PROPOSALS) == "independence"
        self.posterior = posterior
        self.start, sd = _normal_approximation(posterior)
        centre, _, settings = posterior.frame
        self.kernels: dict[str, Gibbs | Normal] = {}
        for name, found in conjugates(posterior, centre, settings).items():
            if isinstance(found, Conjugate) and found.law().shape > 0 and found.law().rate > 0:
                self.kernels[name] = Gibbs(found)
            elif independent:  # a chain sticks wherever the posterior's tail is heavier than the proposal's
                self.kernels[name] = Normal(name, sd[name] * (2 if adapt else 1), self.start[name])
            else:
                self.kernels[name] = Normal(name, sd[name])
        self.jump = Jump(modes.proposal(posterior)) if len(posterior.modes) > 1 else None

    def state(self, values: Mapping[str, Array], chains: int) -> State:
        values = {**self.posterior.parameters.fixed, **{name: np.full(chains, values[name]) for name in self.kernels}}
        return State(values, self.posterior.problem(values))

    @np.errstate(all="ignore")
    def __call__(self, state: State, rng: np.random.Generator, stretch: np.ndarray) -> tuple[State, np.ndarray]:
        """The next state, and whether each parameter (first axis) moved in each chain."""
        before = state.values
        for kernel, factor in zip(self.kernels.values(), stretch, strict=True):
            options = () if isinstance(kernel, Gibbs) else (factor,)
            state = kernel(self.posterior, state, rng, *options)
        moved = np.array([state.values[name] != before[name] for name in self.kernels])
        return self.jump(self.posterior, state, rng) if self.jump else state, moved


def adapted(stretch: np.ndarray, moved: np.ndarray, sweeps: int) -> np.ndarray:
    """The factors on the random walks' steps, after one more sweep of tuning."""
    return (stretch * np.exp((moved - _BEST_ACCEPTANCE) * 2 / (sweeps + 10) ** 0.6)).clip(1e-6, 1e3)


@np.errstate(all="ignore")
def _normal_approximation(posterior: Posterior) -> tuple[dict[str, float], dict[str, float]]:
    """The ML estimate and its standard errors; the posterior's, where that is missing or on or beyond a bound."""
    try:
        maximum = maximize(posterior.problem)
        if not maximum.pinned and all(
            low < maximum.values[name] < high for name, (low, high) in posterior.bounds.items()
        ):
            stencil = Stencil.around(maximum)
            found = {name: stencil.estimate(Parameter(name), posterior.parameters) for name in posterior.priors}
            return {name: x.item() for name, (x, _) in found.items()}, {
                name: sd.item() for name, (_, sd) in found.items()
            }
    except EstimationError:
        pass
    centre, root, settings = posterior.frame
    values = posterior.space.decode(differences.around(centre, root.T).T, settings)[0]
    return (
        {name: float(values[name][0]) for name in posterior.priors},
        {name: differences.spread(values[name]) for name in posterior.priors},
    )
