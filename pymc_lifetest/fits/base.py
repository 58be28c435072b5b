"""What every fit can do, whichever way it was fitted."""

import platform
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pymc_lifetest._support import html
from pymc_lifetest._support.advice import digest
from pymc_lifetest._support.arguments import Seed, affordable, generator, listing, number, printable, whole
from pymc_lifetest._support.describe import describe
from pymc_lifetest._support.files import PathLike
from pymc_lifetest._support.version import __version__
from pymc_lifetest.checks import goodness, pooling, predictive, residuals
from pymc_lifetest.checks.assumptions import table as assumptions
from pymc_lifetest.checks.assumptions.finding import Finding
from pymc_lifetest.checks.goodness import TestResult
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import DataError, collecting, warn
from pymc_lifetest.estimators.ebayes import Hyperprior
from pymc_lifetest.estimators.estimates import EBayesEstimate, Estimate, IntervalEstimate
from pymc_lifetest.estimators.losses import Loss
from pymc_lifetest.fits import storage
from pymc_lifetest.fits.exact_limits import ExactLimits
from pymc_lifetest.fits.prediction import Coming, left_early
from pymc_lifetest.fits.tables import Tables
from pymc_lifetest.lifetimes.failing import DRAWS, Failing, by_posterior, in_service
from pymc_lifetest.lifetimes.life import LifeParameters
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.problem.base import Problem
from pymc_lifetest.targets.base import Target


class Fit(Tables):
    """The result of `lt.fit`.

    Each table is a DataFrame with `estimate` (the ML estimate or the posterior median), `sd`, `lower`
    and `upper`. Bayesian tables add `mean`.

    Attributes
    ----------
    model, data, method
        What was fitted, and how.
    warnings
        The reasons, if any, not to take the answer at face value, the gravest first.
    random_seed
        The seed that repeats the fit; None if a generator was passed.

    Examples
    --------
    >>> isinstance(fit, lt.Fit)
    True
    """

    random_seed: int | None = None

    def __init__(self, likelihood: Problem, method: str, warnings: Sequence[str]) -> None:
        self._problem, self._parameters = likelihood, likelihood.parameters
        self.model: LifeModel = likelihood.model
        self.data: LifeData = likelihood.data
        self.method = method
        self._find_maximum: Callable[[], Maximum] = partial(maximize, likelihood)
        self.warnings = list(warnings)

    @property
    def _lives(self) -> LifeProblem:
        """The problem, for the methods that make sense only for independent lives."""
        if not isinstance(self._problem, LifeProblem):
            raise DataError(f"This needs a fit of a LifeModel to LifeData, but the model is {self.model}.")
        return self._problem

    @property
    def use(self) -> dict[str, Any]:
        """The level of each stress at which results are given by default."""
        return dict(self._parameters.use)

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held, with their values."""
        return dict(self._parameters.fixed)

    @cached_property
    def _maximum(self) -> Maximum:
        return self._find_maximum()

    def _ml_maximum(self) -> Maximum:
        return self._maximum

    @property
    @abstractmethod
    def _point(self) -> dict[str, float]:
        """One central value of every parameter: the ML estimate, or the middle of the posterior."""

    @abstractmethod
    def _likely_values(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """`n` parameter sets to predict from: posterior draws, or the ML estimate each time."""

    def _to_come(self, failing: Failing, rng: np.random.Generator) -> tuple[float, np.ndarray]:
        """The expected number of failures, and random numbers that cover the doubt about the parameters too."""
        draws = self._likely_values(DRAWS, rng)
        return failing.expected(draws), by_posterior(failing, draws, rng)

    @cached_property
    def _exact(self) -> ExactLimits:
        return ExactLimits(self._lives)

    def _exact_parts(self, targets: Sequence[Target], prob: float) -> list[dict[str, np.ndarray]]:
        return [self._exact.columns(target, (1 - prob) / 2) for target in targets]

    def _quiet_summary(self) -> tuple[pd.DataFrame, list[str]]:
        """The summary and every warning that bears on it, with none raised."""
        with collecting() as doubts:
            return self.summary(), digest([*self.warnings, *doubts])

    def forecast(
        self,
        period: ArrayLike,
        survivors: LifeData | None = None,
        *,
        prob: float = 0.95,
        random_seed: Seed = 0,
        cumulative: bool = True,
        until: float | None = None,
    ) -> pd.DataFrame:
        """The number of survivors that will fail within each further `period`, each under its own stress.

        `estimate` is the expected number. `sd` and the prediction interval cover both chance and the doubt
        about the parameters, which an ML fit takes from the adjusted profile likelihood.

        Parameters
        ----------
        period
            A length of time, or a list of them.
        survivors
            The units in service, as censored rows at their ages. By default, the censored units of the fit.
        prob
            The probability of the prediction interval.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.
        cumulative
            If False, each row counts only the failures since the row before: ``range(1, 13)`` gives them by month.
        until
            An age beyond which failures do not count, such as the end of a warranty.

        Returns
        -------
        DataFrame
            `estimate`, `sd`, `lower` and `upper` for each period.

        Examples
        --------
        >>> table = fit.forecast([1000, 8760])
        """
        fleet, rng = in_service(self._lives, survivors), generator(random_seed)
        periods = [number("period", each, 0) for each in np.ravel(np.asarray(period, dtype=object))]
        tails = (1 + np.array([-1, 1]) * number("prob", prob, 0, 1)) / 2
        starts = [0.0] * len(periods) if cumulative else [0.0, *periods][:-1]
        if any(start >= end for start, end in zip(starts, periods, strict=True)):
            raise DataError(
                f"The periods are {listing(periods)}, but must rise, since each starts where the last ends."
            )
        last_age, rows = np.inf if until is None else number("until", until, 0), []
        for start, end in zip(starts, periods, strict=True):
            if fleet.data.time.min() + start >= last_age:
                rows.append([0.0] * 4)
                continue
            expected, drawn = self._to_come(Failing(fleet, end, start, last_age), rng)
            rows.append([expected, drawn.std(), *np.quantile(drawn, tails, method="inverted_cdf")])
        return pd.DataFrame(rows, pd.Index(periods, name="period"), ["estimate", "sd", "lower", "upper"])

    def next_failures(
        self, k: int = 1, survivors: LifeData | None = None, *, prob: float = 0.95, random_seed: Seed = 0
    ) -> pd.DataFrame:
        """The times of the next `k` failures among the survivors, on the test's clock.

        Each survivor goes on from its own last time, under its own stress. Units that were withdrawn early count too,
        and may fail before the test's last failure: to leave them out, name the others in `survivors`.

        Parameters
        ----------
        k
            The number of failures.
        survivors
            The units, as censored rows at their ages. By default, the censored units of the fit.
        prob
            The probability of the prediction interval, which covers both chance and the doubt about the parameters.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.

        Returns
        -------
        DataFrame
            A row for each failure, with `estimate` (the median), `sd`, `lower` and `upper`, and for Bayes the `mean`.

        Examples
        --------
        >>> table = fit.next_failures(3)
        """
        coming = Coming.among_survivors(in_service(self._lives, survivors), k)
        if survivors is None and (early := left_early(self._lives)):
            warn(
                f"{early:,} survivors were last seen before a later failure. They count, each from its own age, so a "
                "predicted time may lie before the end of the test. To choose the units, pass survivors=."
            )
        return self._prediction(coming, prob, random_seed)

    def order_statistic(
        self, k: ArrayLike, n: int, at: Any = None, *, cause: Any = None, prob: float = 0.95, random_seed: Seed = 0
    ) -> pd.DataFrame:
        """The time of the `k`-th failure among `n` new units.

        Parameters
        ----------
        k
            The rank of the failure, from 1 to `n`, or a list of ranks.
        n
            The number of units.
        at
            Stress levels, such as ``{"temp_c": 40}``, or a profile. By default the use level.
        cause
            A cause or a list of causes: the answer is for units that can fail of these alone.
        prob
            The probability of the prediction interval, which covers both chance and the doubt about the parameters.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.

        Returns
        -------
        DataFrame
            A row for each rank, with `estimate` (the median), `sd`, `lower` and `upper`, and for Bayes the `mean`.

        Examples
        --------
        >>> table = fit.order_statistic(1, 20)
        """
        return self._prediction(Coming.in_new_sample(self._lives.parameters, k, n, at, cause), prob, random_seed)

    def _prediction(self, coming: Coming, prob: float, random_seed: Seed) -> pd.DataFrame:
        columns = self._predicted(coming, number("prob", prob, 0, 1), generator(random_seed))
        return pd.DataFrame(columns, pd.Index(coming.ranks, name="failure"))

    def _predicted(self, coming: Coming, prob: float, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return coming.columns(self._likely_values(coming.draws, rng), prob, rng)

    @abstractmethod
    def estimate(self, target: Any, loss: Loss | None = None) -> Estimate:
        """The estimate that minimizes the posterior expectation of a loss, with its risk and Monte Carlo error.

        Parameters
        ----------
        target
            A parameter's name, `Reliability`, `Hazard`, `Quantile`, `MeanLife`, or a function of the parameters:
            ``lambda shape, scale: ...``, or ``lambda p: p["rate[2]"] / p["rate[1]"]``.
        loss
            By default `Squared`. An ML fit takes none, and gives its own estimate.

        Returns
        -------
        Estimate
            With `value`, `risk` and `mcse`.

        Raises
        ------
        EstimationError
            If the expectation is known not to exist. Where only the draws suggest that, it warns.

        Examples
        --------
        >>> found = fit.estimate(lt.Quantile(0.1), lt.Absolute())
        """

    @abstractmethod
    def ebayes(
        self,
        target: Any,
        hyperpriors: Mapping[str, Hyperprior],
        loss: Loss | None = None,
        *,
        nodes: int | None = None,
        prob: float = 0.95,
        interval: str = "eti",
    ) -> EBayesEstimate:
        """The Bayes estimate, averaged over a hyperprior. It is not a hierarchical posterior mean.

        Parameters
        ----------
        target
            A parameter's name, a target such as ``lt.Quantile(0.1)``, or a function of the parameters.
        hyperpriors
            A `Hyperprior` for each parameter whose prior is to vary. Each prior keeps its truncation, each
            entry of a parameter varies on its own, and the other parameters keep their priors.
        loss
            The loss; by default `Squared`.
        nodes
            The number of quadrature nodes along each axis. By default, as many as the accuracy needs.
        prob
            The probability of the interval.
        interval
            ``"eti"`` for equal tails, or ``"hdi"`` for the shortest.

        Returns
        -------
        EBayesEstimate
            With `value`, `risk`, `mcse`, the averaged limits `lower` and `upper`, and the `grid` of Bayes estimates.

        Examples
        --------
        >>> found = fit.ebayes("sigma", {"sigma": lt.Hyperprior(c=1)})
        """

    @abstractmethod
    def hierarchical(
        self,
        target: Any,
        hyperpriors: Mapping[str, Hyperprior],
        loss: Loss | None = None,
        *,
        prob: float = 0.95,
        interval: str = "eti",
    ) -> IntervalEstimate:
        """The Bayes estimate in the hierarchical model, whose prior is the gamma prior averaged over a hyperprior.

        Parameters
        ----------
        target
            A parameter's name, a target such as ``lt.Quantile(0.1)``, or a function of the parameters.
        hyperpriors
            As in `ebayes`.
        loss
            The loss; by default `Squared`.
        prob
            The probability of the interval.
        interval
            ``"eti"`` for equal tails, or ``"hdi"`` for the shortest.

        Returns
        -------
        Estimate
            With `value`, `risk`, `mcse`, and the limits `lower` and `upper`.

        Examples
        --------
        >>> found = fit.hierarchical("sigma", {"sigma": lt.Hyperprior(c=1)})
        """

    @cached_property
    def _findings(self) -> list[Finding]:
        return assumptions.findings(self._lives, self._point, self._maximum if self.method == "ml" else None)

    def assumptions(self) -> pd.DataFrame:
        """What the model assumes, and whether the data bear each assumption out.

        Returns
        -------
        DataFrame
            A row for each assumption, with `pvalue`, `verdict` (``"passed"``, ``"failed"`` or, where the data cannot
            tell, ``"untested"``) and `message`.

        Examples
        --------
        >>> table = fit.assumptions()
        """
        return assumptions.as_table(self._findings)

    def residuals(self) -> pd.DataFrame:
        """How far each row of the data lies from the fitted law, on scales that are the same at every stress.

        Returns
        -------
        DataFrame
            A row for each row of the data, with its `status` and `count`. `cox_snell` is the cumulative hazard that
            the unit met: if the model holds, these are a censored sample of the exponential law with mean 1. For a
            failure in an interval it is the mean over the interval. `martingale` is the unit's failures, 1 or 0, less
            that. `deviance` is a more symmetric form of it, seldom beyond 3 either way: positive for an early failure,
            and negative for a long life.

        Examples
        --------
        >>> table = fit.residuals()
        """
        return residuals.table(self._lives, self._point)

    def ks_test(self, *, exact: bool = False) -> TestResult:
        """The Kolmogorov-Smirnov distance between the fitted law and uncensored data, with its p-value.

        The p-value is the asymptotic one unless `exact`. It is optimistic when parameters were fitted.

        Parameters
        ----------
        exact
            Whether to use the exact law of the distance.

        Returns
        -------
        TestResult
            With `statistic` and `pvalue`.

        Examples
        --------
        >>> whole = lt.fit(lt.LifeModel(lt.Weibull), lt.datasets.load("appliances"), "ml")
        >>> distance = whole.ks_test().statistic
        """
        return goodness.kolmogorov_smirnov(self._lives, self._point, exact)

    def goodness_of_fit(self, resamples: int = 499, random_seed: Seed = 0) -> TestResult:
        """An Anderson-Darling test that is valid under censoring and with fitted parameters.

        The p-value comes from repeating the test under the ML estimate, and fitting each repeat.

        Parameters
        ----------
        resamples
            The number of repeats in a bootstrap.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.

        Returns
        -------
        TestResult
            With `statistic` and `pvalue`.

        Examples
        --------
        >>> pvalue = fit.goodness_of_fit(19).pvalue
        """
        return goodness.bootstrap_test(
            self._lives, self._ml_maximum(), whole("resamples", resamples, 19), generator(random_seed)
        )

    def equal_shape_test(self, parameter: str | None = None) -> TestResult:
        """The likelihood-ratio test that all stress levels share one shape, each having its own scale.

        `parameter` is by default ``"sigma"`` where the family has it, and otherwise ``"shape"``.

        Parameters
        ----------
        parameter
            The parameter that is tested.

        Returns
        -------
        TestResult
            With `statistic` and `pvalue`.

        Examples
        --------
        >>> pvalue = fit.equal_shape_test().pvalue
        """
        return goodness.equal_shape(self._lives, parameter)

    def predictive(self, n: int = 1, random_seed: Seed = None) -> list[LifeData]:
        """`n` repeats of the test with its own censoring, each under a posterior draw or the ML estimate.

        Parameters
        ----------
        n
            The number of repeats.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.

        Returns
        -------
        list of LifeData
            The repeats.

        Examples
        --------
        >>> repeats = fit.predictive(3, random_seed=1)
        """
        numbers = len(self._problem.weights) + int(self._problem.events[0]) + 50
        affordable(f"{n} repeats", 8 * whole("n", n) * numbers, "Ask for fewer.")
        rng = generator(random_seed)
        sets = predictive.each_draw(self._likely_values(whole("n", n), rng))
        return [self._problem.simulate(values, rng) for values in sets]

    def predictive_check(self, n: int = 500, random_seed: Seed = 0, *, prob: float = 0.95) -> pd.DataFrame:
        """Some statistics of the data, against those of `n` repeats from `predictive`.

        `pvalue` is the share of repeats with a larger value, ties counting half. Near 0 or 1, it shows a misfit.

        Parameters
        ----------
        n
            The number of repeats.
        random_seed
            A whole number or a NumPy generator, which makes the result repeatable.
        prob
            The probability, or the confidence level, of the interval.

        Returns
        -------
        DataFrame
            A row for each statistic.

        Examples
        --------
        >>> table = fit.predictive_check(20)
        """
        rng = generator(random_seed)
        return predictive.check(self._lives, self._likely_values(whole("n", n), rng), number("prob", prob, 0, 1), rng)

    def save(self, path: PathLike) -> None:
        """Write the data, the model and the results to one netCDF file, which `lt.load` and ArviZ open.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> fit.save("device_a.nc")
        """
        header, groups = self._stored()
        header |= {"method": self.method, "model": describe(self.model), "warnings": self.warnings}
        header |= {"random_seed": self.random_seed, "versions": self._versions}
        check = {"values": describe(self._point)["mapping"], "loglik": self._lives(self._point).item()}
        storage.write(path, header | {"check": check}, self.data, groups)

    def report(
        self,
        path: PathLike,
        *,
        quantiles: ArrayLike = (0.1, 0.5),
        times: ArrayLike = (),
        prob: float = 0.95,
        interval: str | None = None,
        side: str = "both",
        title: str = "Life test report",
        at: Any = None,
        mean_life: bool = False,
        forecast: ArrayLike = (),
        until: float | None = None,
    ) -> None:
        """Write one self-contained HTML page: the answer, assumptions, warnings, data, plots, model and diagnostics.

        The answer is the life at each of `quantiles` and the reliability at each of `times`. Where only a scale or a
        rate is free, the page leads with the exact bounds.

        Parameters
        ----------
        path
            The file to write.
        quantiles
            The fractions failed whose lives are reported.
        times
            The times at which reliability is reported.
        prob
            The probability, or the confidence level, of the interval.
        interval
            The kind of interval: ``"eti"`` (the default) or ``"hdi"`` for a Bayesian fit, and ``"wald"`` (the
            default), ``"plain"``, ``"profile"``, ``"adjusted"``, ``"bootstrap"`` or ``"percentile"`` for ML.
            Where there are ``"exact"`` limits they are the default, unless the model states a prior.
        side
            ``"lower"`` or ``"upper"`` for a one-sided bound.
        title
            The page's heading.
        at
            Stress levels, such as ``{"temp_c": 40}``, or a list of such conditions. By default the use level.
        mean_life
            Whether to report the mean life too.
        forecast
            The ends of coming periods, such as ``range(1, 13)``, for the survivors' failures in each and in all.
        until
            An age beyond which the forecast counts no failures, such as the end of a warranty.

        Examples
        --------
        >>> fit.report("device_a.html", quantiles=[0.1], side="lower")
        """
        from pymc_lifetest.report import page

        asked = page.Question.of(quantiles, times, prob, interval, side, at, mean_life, forecast, until)
        page.write(self, path, asked, title)

    @abstractmethod
    def _stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """This kind of fit's part of the saved header, and its groups."""

    @cached_property
    def _versions(self) -> dict[str, str]:
        from importlib import metadata

        names = ["numpy", "scipy", "pandas"]
        if self.method == "nuts":
            names += ["pymc", "pytensor", "nutpie"]
        return {"pymc-lifetest": __version__, "Python": platform.python_version()} | {
            x: metadata.version(x) for x in names
        }

    @abstractmethod
    def _diagnostics(self) -> str:
        """How well the computation went, in a sentence or two."""

    def _details(self) -> list[str]:
        """Lines that describe the fit, below its table."""
        lines = [f"Fixed: {name} = {value:g}" for name, value in self.fixed.items()]
        if isinstance(self._problem, LifeProblem) and (ignored := pooling.unused(self.data, self.use)):
            lines.append(f"Columns not used: {', '.join(ignored)}. Their levels are pooled.")
        return lines

    def _heading(self) -> str:
        return f"{self.model}\nfitted by {self.method} to {self._problem.size()}"

    def _repr_html_(self) -> str:
        summary, doubts = self._quiet_summary()
        return html.card(self._heading(), summary, self._details(), doubts)

    def __repr__(self) -> str:
        summary, doubts = self._quiet_summary()
        table = summary.rename(index=printable).to_string(float_format="{:.5g}".format, index_names=False)
        lines = map(printable, [*self._details(), *(f"Warning: {text}" for text in doubts)])
        return "\n".join([self._heading(), "", table, "", *lines]).rstrip()


def layout_of(fit: Fit) -> LifeParameters:
    return fit._lives.parameters


def point_of(fit: Fit) -> dict[str, float]:
    """One central value of every parameter: the ML estimate, or the middle of the posterior."""
    return fit._point
