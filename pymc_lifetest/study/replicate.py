"""One replicate of a study: simulate, fit, estimate."""

import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest._support.arguments import new_seed
from pymc_lifetest._support.describe import describe
from pymc_lifetest.data import LifeData
from pymc_lifetest.errors import EstimationError, LifeTestError, collecting
from pymc_lifetest.estimators import approximations, ebayes
from pymc_lifetest.fits.base import layout_of, point_of
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.fits.fitting import bayes_fit, checked_options, quickest_fit
from pymc_lifetest.fits.ml import MLFit, SpacingsFit
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.partial import partial_maximum
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.lifetimes.simulation.simulator import Simulator
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.model.spec import LifeModel, prior_entries
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.study.estimators import FIELDS, MPS, Bayes, BuiltIn, EBayes, Estimator
from pymc_lifetest.study.own import OwnAnswer, takes_rng
from pymc_lifetest.targets.base import Function, Target, linked_values

NOTES = ("reason", "warning", "method")
_DRAWS = 500  # in each of 4 chains: 2,048 points, and an effective size of 1,000 or more


class Records(NamedTuple):
    """Arrays by replicate, estimator, target, and then `FIELDS` for the numbers or `NOTES` for the notes."""

    numbers: np.ndarray
    notes: np.ndarray

    @classmethod
    def blank(cls, *shape: int) -> "Records":
        return cls(np.full((*shape, len(FIELDS)), np.nan), np.full((*shape, len(NOTES)), "", dtype=object))


class _Recipe(NamedTuple):
    """How to get a posterior. Estimators with equal recipes share it."""

    model: LifeModel
    method: str | None
    options: dict[str, Any]


class Setting:
    """All that a worker needs. A replicate's random streams depend only on the seed and its index."""

    def __init__(
        self, simulator: Simulator, estimators: Mapping[str, Estimator], targets: Mapping[str, Target]
    ) -> None:
        self.simulator, self.estimators, self.targets = simulator, dict(estimators), dict(targets)
        layout = simulator.layout
        self._recipes: dict[str, _Recipe] = {}
        self._keys: list[str | None] = []
        for name, estimator in estimators.items():
            if not isinstance(estimator, BuiltIn):
                takes_rng(name, estimator)
            if not isinstance(estimator, Bayes | EBayes):
                self._keys.append(None)
                continue
            priors = dict(sorted((layout.priors | layout.resolve_priors(prior_entries(estimator.priors))).items()))
            model = layout.model.replace(priors=priors)
            if isinstance(estimator, EBayes):
                ebayes.resolve(LifeParameters(model, layout.tested), estimator.hyperpriors)
            options = dict(sorted((estimator.options or {}).items()))
            self._keys.append(key := json.dumps(describe([priors, estimator._sampler, options])))
            self._recipes[key] = _Recipe(model, estimator._sampler, options)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.estimators), len(self.targets)

    def __call__(self, seed: int, indices: Sequence[int]) -> Records:
        records = Records.blank(len(indices), *self.shape)
        for index, numbers, notes in zip(indices, *records, strict=True):
            self._fill(seed, int(index), numbers, notes)
        return records

    def data(self, seed: int, index: int) -> LifeData:
        return self.simulator(_stream(seed, index, "data"))

    def own_probes(self) -> list[np.ndarray]:
        """What the user's estimators give on one data set, where that is repeatable."""
        found = []
        for name, estimator in self.estimators.items():
            if not isinstance(estimator, BuiltIn):
                twice = Records.blank(2, len(self.targets))
                for numbers, notes in zip(*twice, strict=True):
                    self._fill_own(name, estimator, self.data(0, 0), np.random.default_rng(0), numbers, notes)
                repeats = np.array_equal(twice.numbers[0], twice.numbers[1], equal_nan=True)
                found.append(twice.numbers[0] if repeats else np.full_like(twice.numbers[0], np.nan))
        return found

    def _fill_own(
        self, name: str, function: Any, data: LifeData, rng: np.random.Generator, numbers: np.ndarray, notes: np.ndarray
    ) -> None:
        answer = OwnAnswer(name, function, self.simulator.layout, data, rng)
        for target, *records in zip(self.targets.values(), numbers, notes, strict=True):
            answer.fill(target, self.simulator.truth, *records)

    def _fill(self, seed: int, index: int, numbers: np.ndarray, notes: np.ndarray) -> None:
        data, posteriors = self.data(seed, index), dict[str, BayesFit | LifeTestError]()
        ml = _MLFits(self.simulator.layout.model, data, partial(_stream, seed, index, "ml"))

        mps = _MLFits(self.simulator.layout.model, data, partial(_stream, seed, index, "mps"), SpacingsFit)

        def posterior(key: str) -> BayesFit:
            if key not in posteriors:
                try:
                    posteriors[key] = fit = _posterior(self._recipes[key], data, _stream(seed, index, key))
                    if layout_of(fit).free == self.simulator.layout.free:
                        fit._find_maximum_for = lambda target: ml.estimating(target)._maximum
                except LifeTestError as error:
                    posteriors[key] = error
            if isinstance(found := posteriors[key], LifeTestError):
                raise found
            return found

        for i, ((name, estimator), key) in enumerate(zip(self.estimators.items(), self._keys, strict=True)):
            if not isinstance(estimator, BuiltIn):
                self._fill_own(name, estimator, data, _stream(seed, index, f"own {name}"), numbers[i], notes[i])
                continue
            for j, target in enumerate(self.targets.values()):
                try:
                    with collecting() as doubts:
                        maxima = mps if isinstance(estimator, MPS) else ml
                        fit: Any = maxima.estimating(target) if key is None else posterior(key)
                        numbers[i, j] = estimator._apply(fit, target)
                    named = getattr(estimator, "method", None)
                    notes[i, j, 1:] = (
                        " ".join([*fit.warnings, *doubts]),
                        named if named in approximations.METHODS else fit.method,
                    )
                except LifeTestError as error:
                    notes[i, j, 0] = str(error)


class _MLFits:
    """Maximum likelihood for one replicate. Where it has no maximum, some targets may still have estimates."""

    def __init__(
        self, model: LifeModel, data: LifeData, stream: Callable[[], np.random.Generator], kind: type[MLFit] = MLFit
    ) -> None:
        self._model, self._data, self._stream, self._kind = model, data, stream, kind

    def estimating(self, target: Target) -> MLFit:
        """A fit that estimates this target, or the error that says why there is none."""
        if isinstance(self._whole, MLFit):
            return self._whole
        if self._partial is not None:
            fit, elsewhere = self._partial
            here, *there = (
                linked_values(target, layout_of(fit), values).item() for values in (point_of(fit), *elsewhere)
            )
            if np.allclose(there, here, rtol=1e-4, atol=0 if isinstance(target, Function) else 1e-4):
                return fit
        raise self._whole

    @cached_property
    def _likelihood(self) -> LifeProblem:
        return LifeProblem(LifeParameters.of(self._model, self._data), self._data)

    def _fit(self, likelihood: LifeProblem, maximum: Maximum | None = None) -> MLFit:
        return self._kind(likelihood, new_seed(self._stream()), maximum, thorough=False, progressbar=False)

    @cached_property
    def _whole(self) -> MLFit | LifeTestError:
        try:
            return self._fit(self._likelihood)
        except LifeTestError as error:
            return error

    @cached_property
    def _partial(self) -> tuple[MLFit, list[dict[str, float]]] | None:
        has_no_maximum = self._kind is MLFit and isinstance(self._whole, EstimationError)
        found = partial_maximum(self._likelihood) if has_no_maximum else None
        return None if found is None else (self._fit(found.likelihood, found.maximum), found.elsewhere)


def _stream(seed: int, index: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index, zlib.crc32(purpose.encode()))))


def _posterior(recipe: _Recipe, data: LifeData, rng: np.random.Generator) -> BayesFit:
    posterior = Posterior(LifeProblem.of(recipe.model, data))
    draws = {"draws": _DRAWS} if recipe.method in (None, "auto", "importance") else {}
    options = {"progressbar": False} | draws | recipe.options
    if recipe.method is None:
        return quickest_fit(posterior, rng, options, thorough=False)
    return bayes_fit(posterior, recipe.method, rng, checked_options(recipe.method, options), thorough=False)
