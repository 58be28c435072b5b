"""The best of a family of designs, and the smallest that is precise enough."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import choice, listing, number
from pymc_lifetest._support.progress import progress
from pymc_lifetest.design import search
from pymc_lifetest.design.criteria import Scorer
from pymc_lifetest.design.evaluation import Evaluation, Planner, covariances_of, extremes_of, warned
from pymc_lifetest.design.search import Axis, Point, least_whole
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family
from pymc_lifetest.lifetimes.simulation.simulator import Design
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.targets.base import one_point, range_of

_MOST_UNITS, _WIDEST_GAP, _ROUNDING = 10**7, 1000, 5


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """The design that a search found.

    Attributes
    ----------
    choice
        The numbers that were chosen, by name.
    value
        Its criterion.
    criterion
        What that is, in words.
    evaluation
        All that `evaluate` says of the design.
    exhaustive
        Whether every choice was tried. If not, a better one may exist.
    ranking
        From `removals`, each scheme that was tried with its `value`, the best first.

    Examples
    --------
    >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
    >>> best = lt.design.sample_size(weibull, lambda n: lt.plans.TypeI(n, 800), truth, lt.Quantile(0.1), factor=1.2)
    >>> units = best.units
    """

    choice: dict[str, Any]
    value: float
    criterion: str
    evaluation: Evaluation
    exhaustive: bool
    _profiles: Mapping[str, Callable[[], pd.Series]]
    ranking: pd.DataFrame | None = None

    @property
    def design(self) -> Design:
        """The design, as `lt.simulate` and `lt.Study` take it."""
        return self.evaluation.design

    @property
    def units(self) -> int:
        """The units in all its arms."""
        return self.evaluation.units

    def profile(self, name: str | None = None) -> pd.Series:
        """The criterion against one choice, with the others at their best. It is NaN where a design does not serve.

        Parameters
        ----------
        name
            The choice; by default the first.

        Returns
        -------
        Series
            The criterion, by that choice.

        Examples
        --------
        >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
        >>> best = lt.design.sample_size(weibull, lambda n: lt.plans.TypeI(n, 800), truth, lt.Quantile(0.1), factor=1.2)
        >>> curve = best.profile("n")
        """
        name = next(iter(self._profiles)) if name is None else choice("name", name, self._profiles)
        return self._profiles[name]().replace(np.inf, np.nan).rename(self.criterion).rename_axis(name)

    def __repr__(self) -> str:
        chosen = ", ".join(
            f"{name} = {x:.6g}" if isinstance(x, float) else f"{name} = {x}" for name, x in self.choice.items()
        )
        start = "The best of all" if self.exhaustive else "The best that a search found"
        return f"{start}: {chosen}\n{self.criterion}: {self.value:.6g}\n\n{self.evaluation!r}"


def result(
    scorer: Scorer,
    design: Design,
    chosen: dict[str, Any],
    exhaustive: bool,
    profiles: Mapping[str, Callable[[], pd.Series]],
    ranking: pd.DataFrame | None = None,
) -> Optimum:
    found = warned(scorer.planner(design))
    words = scorer.criterion.describe(covariances_of(found)[0].layout)
    return Optimum(chosen, scorer.criterion(found), words, found, exhaustive, profiles, ranking)


def optimize(
    model: LifeModel,
    make: Callable[..., Design],
    truth: Mapping[str, Any] | Family,
    criterion: Any,
    subject_to: Any = None,
    *,
    with_priors: bool = False,
    progressbar: bool = True,
    **choices: Any,
) -> Optimum:
    """Choose the numbers of a design, whole or real, that make a criterion least.

    Parameters
    ----------
    model
        The `LifeModel`.
    make
        A function from the choices, by name, to a design. Choices for which it raises `DataError` are passed over.
    truth
        The planning value of each parameter, or a family with values. A value may be a `Prior`, over which figures are
        then averaged. A life in use, such as ``"B10"``, may stand in for the scale.
    criterion
        What to make small. A target gives its variance, or that of its logarithm if it is positive. ``"D"`` and ``"A"``
        are the determinant and the trace of the covariance, with positive parameters as logarithms. A function takes
        what `evaluate` returns.
    subject_to
        A function of what `evaluate` returns that must give True, such as ``lambda found: found.duration <= 100``, or a
        list of them.
    with_priors
        Whether the priors that the model states add their precision to the test's.
    progressbar
        Whether a long search shows progress.
    **choices
        For each argument of `make`, a pair ``(low, high)`` of reals, or a `range` or a list of values.

    Returns
    -------
    Optimum
        With `design`, `choice` and `value`.

    Examples
    --------
    >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
    >>> best = lt.design.optimize(
    ...     weibull, lambda r: lt.plans.TypeII(60, r), truth, "D", lambda found: found.duration < 900, r=range(2, 61)
    ... )
    """
    axes = [Axis.of(name, given) for name, given in choices.items()]
    try:
        inspect.signature(make).bind(**choices)
    except TypeError as error:
        raise DataError(f"make must be a function of the choices, {listing(choices)}, but: {error}.") from None
    if not axes:
        raise DataError("There is nothing to choose. Give each argument of make a range, as in time=(100, 1000).")
    scorer = Scorer(Planner(model, truth, with_priors), criterion, subject_to)

    def named(point: Point) -> dict[str, Any]:
        return {name: axis.at(x) for name, axis, x in zip(choices, axes, point, strict=True)}

    def score(point: Point) -> float:
        return scorer(lambda: make(**named(point)))

    with progress(None, "designs", progressbar) as bar:

        @cache
        def objective(point: Point) -> float:
            bar.update()
            return score(point)

        value, best = search.minimum(objective, axes)
    if value == np.inf:
        raise scorer.refusal()

    def profile(i: int) -> pd.Series:
        grid = np.union1d(axes[i].grid(60), [best[i]])
        return pd.Series(
            [score((*best[:i], x, *best[i + 1 :])) for x in grid], pd.Index(map(axes[i].at, grid), tupleize_cols=False)
        )

    profiles = {name: partial(profile, i) for i, name in enumerate(choices)}
    return result(scorer, make(**named(best)), named(best), search.is_listed(axes), profiles)


def sample_size(
    model: LifeModel,
    make: Callable[[int], Design],
    truth: Mapping[str, Any] | Family,
    target: Any,
    factor: float | None = None,
    prob: float = 0.95,
    *,
    margin: float | None = None,
    side: str = "both",
    with_priors: bool = False,
) -> Optimum:
    """The least n for which a target's Wald interval is expected to be narrow enough.

    The interval that a test gives is wider than expected about half the time.

    Parameters
    ----------
    model
        The `LifeModel`.
    make
        A function from n to a design. Sizes for which it raises `DataError` are passed over.
    truth
        The planning value of each parameter, or a family with values. A value may be a `Prior`, over which figures are
        then averaged. A life in use, such as ``"B10"``, may stand in for the scale.
    target
        A parameter's name, a target such as ``lt.Quantile(0.1)``, or a function of the parameters.
    factor
        The limits are to lie within this factor of the estimate; by default 1.5.
    prob
        The confidence level.
    margin
        In place of `factor`, the distance within which they are to lie, as suits a reliability.
    side
        ``"lower"`` or ``"upper"`` for a one-sided bound.
    with_priors
        Whether the priors that the model states add their precision to the test's.

    Returns
    -------
    Optimum
        With n in `choice`, the `units` in all, and as `value` the factor or the margin that they reach.

    Examples
    --------
    >>> weibull, truth = lt.LifeModel(lt.Weibull), {"shape": 2, "scale": 1000}
    >>> best = lt.design.sample_size(weibull, lambda n: lt.plans.TypeI(n, 800), truth, lt.Quantile(0.1), factor=1.2)
    """
    if factor is not None and margin is not None:
        raise DataError("Both factor and margin are given, but each states the precision. Choose one.")
    wanted = number("factor", 1.5 if factor is None else factor, 1) if margin is None else number("margin", margin, 0)
    is_two_sided, point = choice("side", side, ("both", "lower", "upper")) == "both", one_point(target)
    z = special.ndtri((1 + number("prob", prob, 0, 1)) / 2 if is_two_sided else number("prob", prob, 0.5, 1))

    def reach(found: Evaluation) -> float:
        half = z * np.asarray(found.sd(point, log=margin is None)).item()
        return float(np.exp(min(half, 700)) if margin is None else half)

    if not callable(make):
        raise DataError(f"make is {make!r}, but must be a function of n, such as lambda n: lt.plans.TypeI(n, 800).")
    scorer = Scorer(Planner(model, truth, with_priors), reach, None)
    score = cache(lambda n: scorer(lambda: make(n)))
    n = _least_size(make, score, wanted)
    if score(n) == np.inf:
        raise scorer.refusal()
    found = scorer.planner(make(n))
    if factor is None and margin is None and range_of(point, covariances_of(found)[0].layout)[1] == 1:
        raise DataError(Advice(f"{point} is a probability, so state its precision with ", Pass(margin=...), "."))
    if score(n) > wanted:
        usual = "More units do not help enough: plan a longer test, or more failures, or ask for less."
        raise DataError(
            f"The best size, n = {n:,}, reaches only {score(n):.4g}, not {wanted:g}. {[*extremes_of(found), usual][0]}"
        )

    def profile() -> pd.Series:
        sizes = np.union1d(np.geomspace(n / 3, 3 * n, 30).clip(1).round(), [n]).astype(int).tolist()
        return pd.Series(map(score, sizes), sizes)

    limits = f"{100 * prob:g}% {'interval' if is_two_sided else 'bound'}"
    words = f"{'Factor' if margin is None else 'Margin'} of the {limits} of {point}"
    return replace(result(scorer, make(n), {"n": n}, True, {"n": profile}), criterion=words)


def _least_size(make: Callable[[int], Design], score: Callable[[int], float], wanted: float) -> int:
    """The least n whose score is low enough, or else the n with the lowest. The score may fall and then rise."""

    def allowed(n: float) -> int:
        """The next size that `make` takes, as where a share of it must be whole."""
        for size in range(int(n), int(n) + _WIDEST_GAP):
            with suppress(DataError):
                make(size)
                return size
        return int(n)

    def suffices(n: int) -> bool:
        return score(allowed(n)) <= wanted

    least = least_whole(suffices, 1, _MOST_UNITS)
    if least is None:
        best = 1 + int(search.along(lambda x: score(allowed(1 + x)), Axis.of("n", range(_MOST_UNITS)), 15))
        least = least_whole(suffices, 1, best) or best
    # Rounding within a design can let a slightly smaller one do.
    return allowed(next((n for n in range(max(least - _ROUNDING, 1), least) if suffices(n)), least))
