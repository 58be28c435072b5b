"""An estimator of the user's own: a plain function of the model and the data."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import DataError, EstimationError, LifeTestError, collecting
from pymc_lifetest.families.base import Family, values_of
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.study.estimators import ML, Bayes
from pymc_lifetest.targets.base import Function, Parameter, Target, target_values

OwnEstimator = Callable[..., Any]

_NUMERICAL = (ArithmeticError, RuntimeError, np.linalg.LinAlgError)  # how a search fails on awkward data


def takes_rng(name: str, function: OwnEstimator) -> bool:
    """Whether it has an argument `rng`. One that cannot take a model and data is refused."""
    signature = inspect.signature(function)
    extra = {"rng": None} if "rng" in signature.parameters else {}
    try:
        signature.bind(None, None, **extra)
    except TypeError:
        raise DataError(
            f"The estimator {name!r} takes {signature}, but must take (model, data), and may take rng too."
        ) from None
    return bool(extra)


class OwnAnswer:
    """What a user's estimator gave for one replicate."""

    def __init__(
        self, name: str, function: OwnEstimator, layout: LifeParameters, data: LifeData, rng: np.random.Generator
    ) -> None:
        self._name, self._layout = name, layout
        self._found: Fit | dict[str, float] | LifeTestError
        try:
            with collecting() as self._doubts:
                found = function(layout.model, data, **({"rng": rng} if takes_rng(name, function) else {}))
        except LifeTestError as error:
            self._found = error
        except _NUMERICAL as error:
            self._found = EstimationError(f"The estimator raised {error!r}.")
        except Exception as error:
            raise DataError(
                f"The estimator {name!r} raised {error!r}. Where it has no estimate, let it raise lt.EstimationError "
                "or give NaN."
            ) from error
        else:
            self._found = found if isinstance(found, Fit) else self._values(found)

    def _values(self, found: Any) -> dict[str, float]:
        """The estimates by slot."""
        if isinstance(found, Family):
            found = values_of(found)
        if isinstance(found, pd.Series):
            found = found.to_dict()
        if not (
            isinstance(found, Mapping) and all(isinstance(key, str) and _is_one_number(x) for key, x in found.items())
        ):
            raise DataError(
                f"The estimator {self._name!r} gives {found!r}, but must give a fit, or a number for each of some "
                f"parameters, as in {{{self._layout.free[0]!r}: 1.5}}."
            )
        numbers = {key: float(np.asarray(x).item()) for key, x in found.items()}
        return self._layout.fixed | self._layout.resolve(f"The estimator {self._name!r}", numbers)

    def fill(self, target: Target, truth: Mapping[str, float], numbers: np.ndarray, notes: np.ndarray) -> None:
        """Enter one target's estimate, or the reason why it has none."""
        found, doubts, method = self._found, self._doubts, "own"
        if isinstance(found, dict):
            self._require_enough(target, found, truth)
        try:
            if isinstance(found, LifeTestError):
                raise found
            if isinstance(found, Fit):
                with collecting() as more:
                    numbers[:] = (Bayes() if isinstance(found, BayesFit) else ML())._apply(cast(Any, found), target)
                doubts, method = [*found.warnings, *doubts, *more], found.method
            else:
                numbers[0] = self._plugged_in(target, {**truth, **found}, truth)
            notes[1:] = " ".join(dict.fromkeys(doubts)), method
        except LifeTestError as error:
            notes[0] = str(error)

    def _depends_on(self, target: Target, name: str, truth: Mapping[str, float]) -> bool:
        trials = truth[name] * np.array([1.0, 0.9, 0.5]) + (0 if truth[name] else np.array([0.0, 0.1, 1.0]))
        found = target_values(target, self._layout, {**truth, name: trials})
        return not (found == found[0]).all()

    def _require_enough(self, target: Target, values: Mapping[str, float], truth: Mapping[str, float]) -> None:
        if lacking := [name for name in truth if name not in values and self._depends_on(target, name, truth)]:
            raise DataError(
                f"The estimator {self._name!r} gives no {listing(lacking)}, which the target {target} needs. "
                "Estimate it too, give NaN for it, or name other targets."
            )

    def _plugged_in(self, target: Target, values: dict[str, float], truth: Mapping[str, float]) -> float:
        for name, value in values.items():
            domain = self._layout.slots[name].domain
            usable = np.isfinite(value) and (isinstance(target, Parameter | Function) or domain.admits(value))
            if not usable and self._depends_on(target, name, truth):
                raise EstimationError(f"The estimate of {name} is missing or outside its range: it must be {domain}.")
            if not usable:
                values[name] = truth[name]  # the target does not depend on it
        estimate = target_values(target, self._layout, values).item()
        if not np.isfinite(estimate):
            raise EstimationError(f"{target} is not finite at the estimate.")
        return float(estimate)


def _is_one_number(value: Any) -> bool:
    return np.size(value) == 1 and np.asarray(value).dtype.kind in "fiu"
