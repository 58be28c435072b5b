"""What a sampler is given: a problem's posterior density, with the normal approximation at each of its modes."""

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np
from scipy import special

from pymc_lifetest._numerics import ridges
from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest.errors import DataError, EstimationError
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.problem import laplace, modes
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.problem.density import Density
from pymc_lifetest.problem.laplace import Frame

NEGLIGIBLE = 0.004  # mass that would not move a 95% limit by more than its Monte Carlo error
_MANY = 25  # coefficients. Importance sampling took 5 s with 26, and with 30 far longer than compiling


class Posterior(Density):
    """`doubts` holds the warnings that it deserves before any sampling."""

    def __init__(
        self, problem: Problem, saved: Mapping[str, Prior] | None = None, stated: Mapping[str, Prior] | None = None
    ) -> None:
        """`saved` holds the defaults of a stored fit. `stated` takes the place of the model's own priors."""
        free = problem.parameters.free
        if not free:
            refusal = "Every parameter is fixed, so there is no posterior. Use "
            raise DataError(Advice(refusal, Pass(method="ml"), " for the likelihood."))
        own = problem.parameters.priors if stated is None else stated
        names = [name for name in free if name not in own]
        defaults = saved or problem.default_priors(names, partial(Posterior, problem, stated=stated))
        super().__init__(problem, problem.joint_prior({name: own.get(name) or defaults[name] for name in free}, names))
        self.doubts = [*problem.doubts, *self.prior.doubts()]

    @property
    def is_wide(self) -> bool:
        """Whether it has too many coefficients for methods whose cost goes with the square of their number."""
        return sum(self.parameters.slots[name].feature is not None for name in self.priors) > _MANY

    @cached_property
    def _climbs(self) -> modes.Climbs:
        return modes.search(self)

    @cached_property
    def frame(self) -> Frame:
        """The normal approximation at the highest mode."""
        peak = max(self._climbs.peaks, key=lambda x: x.value)
        if not np.isfinite(peak.value):
            raise EstimationError(
                "The posterior density is zero or overflows wherever the search looked. Check that the priors "
                "and fixed values suit the time unit of the data."
            )
        if not peak.converged and self.improper:
            raise EstimationError(
                f"The posterior has no mode, so it is improper: the data do not make up for the improper prior of "
                f"{' and '.join(self.improper)}. Give a proper prior."
            )
        return laplace.best_frame(self, peak)

    @cached_property
    def _modes(self) -> list[Frame]:
        if len(self._climbs.peaks) == 1:
            return []
        found, settings = modes.distinct(self, self._climbs.peaks, self.settings), self.frame.settings
        if settings == self.settings:
            return found
        starts = [self.space.encode(self.space.decode(mode.centre)[0], settings) for mode in found]
        return modes.distinct(self, [laplace.climb(self, settings, start, False) for start in starts], settings)

    @property
    def modes(self) -> list[Frame]:
        """The frame, and then in its coordinates each other mode to which a start has led, the heaviest first."""
        return [self.frame, *(mode for mode in self._modes if mode.distance(self.frame.centre) > modes.SAME_MODE)]

    @property
    def search_doubts(self) -> list[str]:
        """Warnings of what the search for modes has left out."""
        return self._climbs.doubts

    def log_mass(self, frame: Frame) -> float:
        return laplace.log_mass(self, frame)

    def doubts_of_one_start(self) -> list[str]:
        """A warning for chains that all start at the frame, if other modes hold mass."""
        if len(self.modes) == 1:
            return []
        elsewhere = 1 - special.softmax([self.log_mass(mode) for mode in self.modes])[0]
        if elsewhere < NEGLIGIBLE:
            return []
        return [
            Advice(
                f"The posterior has several modes, and roughly {elsewhere:.1%} of it lies away from the heaviest. NUTS "
                "seldom crosses between modes, so its intervals may be too narrow. Fit with ",
                Pass(method="metropolis"),
                ", which jumps between them, or state priors that leave one mode.",
            )
        ]

    def move_to_heaviest_mode(self) -> None:
        """Put the frame at any mode with more mass to which a start or a ridge leads. A chain may never leave it."""
        if len(self.modes) > 1:
            self.frame = max(self.modes, key=self.log_mass)
        centre, root, settings = self.frame
        log_density = partial(self.log_density, settings=settings)
        height = float(log_density(centre[None])[0])
        slots, is_wide = self.parameters.slots, self.is_wide
        walked = [i for i, name in enumerate(self.space.names) if not (is_wide and slots[name].feature)]
        if self.improper or (higher := ridges.highest_stop(log_density, centre, height, root, walked)) is None:
            return
        peak = laplace.climb(self, settings, higher)
        other = Frame.at(peak, settings)
        if peak.converged and ridges.normal_log_mass(peak.value, other.root) > ridges.normal_log_mass(height, root):
            self.frame = other
