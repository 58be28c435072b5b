"""The result of a Bayesian fit."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest import _compat
from pymc_lifetest.errors import warn
from pymc_lifetest.model.posterior import Posterior
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.results import diagnostics, groups
from pymc_lifetest.results.base import Fit
from pymc_lifetest.results.targets import Target


class BayesFit(Fit):
    """A fit that holds draws from the posterior.

    Attributes
    ----------
    priors
        The prior of each parameter, defaults included.
    """

    _intervals = ("eti", "hdi")

    def __init__(
        self,
        posterior: Posterior,
        method: str,
        draws: Mapping[str, np.ndarray],
        stats: Mapping[str, np.ndarray],
        warnings: Sequence[str] = (),
    ) -> None:
        super().__init__(posterior.likelihood, method, [*posterior.doubts, *warnings])
        self._posterior, self._stats = posterior, dict(stats)
        self._draws = {name: draws[name] for name in self._layout.free}  # chains down the first axis
        self._values = {**self._layout.fixed, **{name: array.ravel() for name, array in self._draws.items()}}
        self.priors: dict[str, Prior] = dict(posterior.priors)
        self._mixing = diagnostics.mixing(self._draws)
        self.warnings += diagnostics.poor_mixing(self._mixing, self._stats)
        self.warnings += diagnostics.prior_decides(posterior, self._values)

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ, with `log_likelihood` and `observed_data` by unit."""
        return _compat.inference_data(groups.datasets(self._likelihood, self._draws, self._stats))

    def summary(self, prob: float = 0.95, interval: str | None = None) -> pd.DataFrame:
        """As `Fit.summary`, with the bulk effective sample size `ess` and the rank-normalized `r_hat`."""
        return super().summary(prob, interval).assign(**self._mixing)

    @np.errstate(all="ignore")
    def _columns(self, target: Target, prob: float, interval: str) -> dict[str, np.ndarray]:
        draws = np.sort(target._evaluate(self._layout, self._values), axis=0)
        infinite = ~np.isfinite(draws)
        if infinite.any():
            warn(
                f"{target} is infinite in {infinite.mean(axis=0).max():.1%} of the draws, so it has no mean or sd. "
                "Use the median and the interval."
            )
        lower, median, upper = np.nan_to_num(
            np.quantile(draws, [(1 - prob) / 2, 0.5, (1 + prob) / 2], axis=0), nan=np.inf, posinf=np.inf
        )
        if interval == "hdi":
            inside = min(int(prob * len(draws)), len(draws) - 1)
            first = np.nan_to_num(draws[inside:] - draws[: len(draws) - inside], nan=np.inf).argmin(axis=0)
            lower, upper = np.take_along_axis(draws, np.stack([first, first + inside]), axis=0)
        sd = np.where(infinite.any(axis=0), np.inf, draws.std(axis=0, ddof=1))
        return {"estimate": median, "mean": draws.mean(axis=0), "sd": sd, "lower": lower, "upper": upper}

    def _prior_text(self, name: str) -> str:
        """The prior of a parameter, and whether it is a default."""
        where = ", at the typical stress of the failures" if name in self._posterior.centred else ""
        return f"{self.priors[name]}" + (f" (default{where})" if name in self._posterior.defaults else "")

    def _details(self) -> list[str]:
        return [*(f"{name} ~ {self._prior_text(name)}" for name in self.priors), *super()._details()]
