"""The life of one unit under given conditions. Reliabilities, quantiles and all other targets see nothing else."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pymc_lifetest._numerics import refining, roots
from pymc_lifetest.errors import DataError


class Law(ABC):
    """A law for each of some parameter sets, which run down the second axis from the end; times run along the last.

    Only `log_hazards` must be written. The rest follows from it, and a subclass may know quicker ways.

    Attributes
    ----------
    sets
        The number of parameter sets.
    is_real_line
        Whether a life can be negative. Such a law also writes `time_at`, `hazards_at` and `mean`.
    """

    sets: int
    is_real_line = False

    @abstractmethod
    def log_hazards(self, log_t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log hazard and the log cumulative hazard."""

    def log_time_at(self, log_cum: np.ndarray) -> np.ndarray:
        """The log time at which the log cumulative hazard reaches `log_cum`."""
        return roots.solve_log_time(self.log_hazards, np.atleast_2d(log_cum), 0.0)

    def log_mean(self) -> np.ndarray:
        """The logarithm of the mean life, as a column."""
        return roots.log_mean(self.log_time_at, 2)

    def hazards_at(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `log_hazards`, at times that may be negative."""
        return self.log_hazards(np.log(np.clip(t, 1e-300, 1e300)))

    def time_at(self, log_cum: np.ndarray) -> np.ndarray:
        """As `log_time_at`, for times that may be negative."""
        return np.exp(self.log_time_at(log_cum))

    def mean(self) -> np.ndarray:
        """As `log_mean`, for a mean that may be negative."""
        return np.exp(self.log_mean())

    def log_incidence(self, log_t: np.ndarray, cause: Any) -> np.ndarray:
        """The log probability of having failed of `cause` by each time, with the other causes at work."""
        raise DataError(f"cause is {cause!r}, but this model has no causes of failure. Ask for the reliability.")

    def log_time_factor(self) -> Any:
        """The log of the factor by which time runs faster than in use; None if stress does more than that."""
        return None

    def unshifted(self) -> "Law":
        """A law of the same form that starts at 0, if this one is only shifted from there, and has a density."""
        return self

    @property
    def has_troughs(self) -> bool:
        """Whether the density may have several peaks."""
        return False

    def changes(self) -> np.ndarray:
        """The times at which the hazard may jump or bend, as it does where the stress changes."""
        return np.empty(0)

    @np.errstate(all="ignore")
    def further_cuts(self, log_cuts: np.ndarray) -> np.ndarray:
        """Log times to add to these, by parameter set, so that Gauss's rule in each piece follows the density."""
        cuts = np.sort(np.broadcast_to(log_cuts, (self.sets, log_cuts.shape[1])).clip(-700, 700), axis=1)
        return refining.further_cuts(self._density, self._failed, cuts)

    def _density(self, log_t: np.ndarray) -> np.ndarray:
        """That of the log of the life."""
        log_h, log_cum = self.log_hazards(log_t)
        return np.exp(log_h + log_t - np.exp(log_cum))

    def _failed(self, log_t: np.ndarray) -> np.ndarray:
        return -np.expm1(-np.exp(self.log_hazards(log_t)[1]))
