"""Running a life test on paper."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymc_lifetest._support.arguments import Seed, generator, listing, number
from pymc_lifetest.data.lifedata import LifeData, concat, profiles
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.families.base import Family
from pymc_lifetest.lifetimes.formulas import require_laws
from pymc_lifetest.lifetimes.layout import levels_in
from pymc_lifetest.lifetimes.life import Life, LifeParameters, stresses
from pymc_lifetest.model.spec import LifeModel, columns_of, entries
from pymc_lifetest.plans.base import Plan, require_room, run


@dataclass(frozen=True)
class Arm:
    """One group of a test: its plan, and the stress levels (`at`) or the `profile` that it meets.

    Parameters
    ----------
    plan
        The censoring plan.
    at
        The constant stress levels.
    profile
        The stress that changes, or a list of such.

    Examples
    --------
    >>> hot = lt.Arm(lt.plans.TypeII(20, 10), at={"temp_c": 80})
    """

    plan: Plan
    at: Mapping[str, Any] | None = None
    profile: Profile | Sequence[Profile] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.plan, Plan):
            raise DataError(f"plan is {self.plan!r}, but must be a plan, such as lt.plans.TypeII(n=20, failures=10).")
        if both := set(stresses(self.at)) & set(profiles(self.profile)):
            raise DataError(f"{both.pop()!r} is given both a level and a profile. Choose one.")

    @property
    def _stress(self) -> dict[str, Any]:
        return stresses(self.at) | profiles(self.profile)


Design = Plan | Arm | Sequence[Plan | Arm]


def laid_out(model: LifeModel, design: Design) -> tuple[list[Arm], LifeParameters]:
    """A design's arms, checked, and the model laid out against their levels."""
    if not isinstance(model, LifeModel):
        raise DataError(f"model is {model!r}, but must be a LifeModel, such as lt.LifeModel(lt.Weibull).")
    parts = design if isinstance(design, list | tuple) else [design]
    arms = [part if isinstance(part, Arm) else Arm(part) for part in parts]  # type: ignore[arg-type]
    if not arms:
        raise DataError("The design is empty, but needs a plan or a list of arms.")
    columns = columns_of(*model.stress)
    for i, arm in enumerate(arms):
        require_room(arm.plan)
        if missing := [column for column in columns if column not in arm._stress]:
            raise DataError(
                f"Arm {i + 1} has no level of {missing[0]!r}. Use lt.Arm(plan, at={{{missing[0]!r}: ...}})."
            )
    layout = LifeParameters(model, {c: levels_in([arm._stress[c] for arm in arms], 0.0) for c in columns})
    return arms, layout


def condition_of(arm: Arm, layout: LifeParameters) -> dict[str, Any]:
    """An arm's level or profile of each stress that the model uses."""
    return {column: arm._stress[column] for column in layout.tested}


def run_arm(arm: Arm, lives: Sequence[Life], rng: np.random.Generator) -> LifeData:
    """Run one arm, given the life under each cause alone."""
    names = lives[0].layout.model.causes
    latent = np.concatenate([life.log_time_at(np.log(rng.standard_exponential(arm.plan.n))) for life in lives])
    causes = None if names is None else np.array(names, dtype=object)[latent.argmin(axis=0)]
    with np.errstate(over="ignore"):
        return run(arm.plan, np.exp(latent.min(axis=0)), rng, causes, arm._stress)


def other_family(layout: LifeParameters, truth: Any) -> str | None:
    """What is wrong, if `truth` is a law that the model cannot be."""
    if not isinstance(truth, Family) or all(isinstance(truth, cause.family) for cause in layout.causes):
        return None
    own = next(cause.family for cause in layout.causes if not isinstance(truth, cause.family))
    return (
        f"truth is {truth}, but the model's family is {own.__name__}, to which those values would be given by name. "
        f"Use a model of {type(truth).__name__}, or give the values as a dict."
    )


class Simulator:
    """A model with true values and a design, checked once and then run any number of times."""

    def __init__(self, model: LifeModel, design: Design, truth: Mapping[str, float] | Family) -> None:
        self.arms, self.layout = laid_out(model, design)
        self.truth = self._values(truth)
        require_laws(self.layout, self.truth)
        if message := other_family(self.layout, truth):
            warn(message)
        self.lives = [
            [Life(self.layout, self.truth, condition_of(arm, self.layout), each.name) for each in self.layout.causes]
            for arm in self.arms
        ]

    def _values(self, truth: Mapping[str, float] | Family) -> dict[str, float]:
        given = entries("truth", dataclasses.asdict(truth) if isinstance(truth, Family) else truth)
        stated = self.layout.resolve("truth", {key: number(f"truth[{key!r}]", value) for key, value in given.items()})
        self.layout.require_values("truth", stated)
        values = self.layout.fixed | stated
        if missing := [name for name in self.layout.slots if name not in values]:
            raise DataError(f"truth lacks {listing(missing)}. Give a value for every parameter that is not fixed.")
        return values

    def __call__(self, rng: np.random.Generator) -> LifeData:
        parts = [run_arm(arm, lives, rng) for arm, lives in zip(self.arms, self.lives, strict=True)]
        return parts[0] if len(parts) == 1 else concat(parts)


def simulate(
    model: LifeModel, design: Design, truth: Mapping[str, float] | Family, random_seed: Seed = None
) -> LifeData:
    """Run a test on units that follow `model`.

    Parameters
    ----------
    model
        The `LifeModel`.
    design
        A plan, an `Arm`, or a list of arms.
    truth
        The value of each parameter. One that the model fixes may be left out.
    random_seed
        A whole number or a NumPy generator, which makes the result repeatable.

    Returns
    -------
    LifeData
        What the test saw.

    Examples
    --------
    >>> data = lt.simulate(lt.LifeModel(lt.Weibull), lt.plans.TypeII(20, 10), {"shape": 2, "scale": 100}, 1)
    """
    return Simulator(model, design, truth)(generator(random_seed))
