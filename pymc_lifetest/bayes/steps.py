"""The papers' sampler as a PyMC step method."""

from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, StepMethodState
from pymc.step_methods.state import dataclass_state
from pymc.util import get_random_generator

from pymc_lifetest.bayes.kernels import Sweep, adapted
from pymc_lifetest.errors import DataError
from pymc_lifetest.graph import whitening
from pymc_lifetest.graph.gradient import COORDINATES


@dataclass_state
class _Tuning(StepMethodState):
    tune: bool
    sweeps: int
    stretch: np.ndarray


class MetropolisWithinGibbs(BlockedStep):
    """The sampler of ``method="metropolis"``, for a model from `LifeModel.to_pymc`.

    Parameters
    ----------
    vars
        Ignored: it updates the model's one variable.
    proposal
        ``"random_walk"`` or ``"independence"``.
    adapt
        Whether to rescale the proposals while tuning.
    model
        The model; by default that of the context.
    rng
        A seed or a generator.
    blocked
        Ignored.

    Examples
    --------
    >>> with model.to_pymc(data):
    ...     step = lt.MetropolisWithinGibbs()  # for pm.sample(step=step)
    """

    name = "metropolis_within_gibbs"
    default_blocked = True
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {"accepted": (float, []), "tune": (bool, [])}
    _state_class = _Tuning

    def __init__(
        self,
        vars: Any = None,
        *,
        proposal: str = "random_walk",
        adapt: bool = True,
        model: Any = None,
        rng: Any = None,
        blocked: bool = True,
    ) -> None:
        model = pm.modelcontext(model)
        posterior = getattr(model, "_lifetest_posterior", None)
        if posterior is None or len(model.value_vars) > 1 or len(model.potentials) > 2 or model.observed_RVs:
            raise DataError(
                "MetropolisWithinGibbs needs a model from LifeModel.to_pymc, not native, with no variable or "
                "potential added. "
                "For other models use PyMC's own step methods."
            )
        self.vars = list(model.value_vars)
        self.rng = get_random_generator(rng)
        self._sweep, self._adapt = Sweep(posterior, proposal, adapt), adapt
        self._root = whitening.of(posterior.frame.root).matrix
        self.tune = True
        self.reset_tuning()

    def reset_tuning(self) -> None:
        self.sweeps, self.stretch = 0, np.ones((len(self._sweep.kernels), 1))

    def step(self, point: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], list[dict[str, Any]]]:
        space, (centre, _, settings) = self._sweep.posterior.space, self._sweep.posterior.frame
        values = space.decode(centre + self._root @ point[COORDINATES], settings)[0]
        state, moved = self._sweep(self._sweep.state(values, 1), self.rng, self.stretch)
        if self.tune and self._adapt:
            self.stretch, self.sweeps = adapted(self.stretch, moved, self.sweeps), self.sweeps + 1
        x = np.linalg.solve(self._root, space.encode(state.values, settings)[0] - centre)
        return {**point, COORDINATES: x}, [{"accepted": float(moved.mean()), "tune": self.tune}]
