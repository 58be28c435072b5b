"""What a study found."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import choice
from pymc_lifetest.study import journal
from pymc_lifetest.study.estimators import FIELDS
from pymc_lifetest.study.replicate import NOTES, Records, Setting
from pymc_lifetest.targets.base import target_values


class StudyResult:
    """The replicates of a study, or of each study in a grid.

    Attributes
    ----------
    seed
        The seed that repeats the run, also where none was given.

    Examples
    --------
    >>> study = lt.Study(lt.LifeModel(lt.Exponential), lt.plans.TypeII(20, 10), {"rate": 2}, {"ML": lt.ML()})
    >>> study.run(10, random_seed=1).seed
    1
    """

    def __init__(
        self, cells: Sequence[Setting], records: Sequence[Records], settings: pd.MultiIndex | None, seed: int
    ) -> None:
        self._cells, self._records, self._settings, self.seed = cells, records, settings, seed
        self._truths = [_truth(cell) for cell in cells]  # now, since a target's code may be edited later

    def _stacked(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        if self._settings is None:
            return tables[0]
        rows = [(*key, *row) for key, table in zip(self._settings, tables, strict=True) for row in table.index]
        return pd.concat(tables).set_axis(
            pd.MultiIndex.from_tuples(rows, names=[*self._settings.names, *tables[0].index.names])
        )

    def summary(self) -> pd.DataFrame:
        """A row for each estimator and target, after the settings of a grid.

        The averages are over the replicates that gave an estimate: `mean`, `bias`, `mse`, `aab` (the absolute
        error), `risk` (the posterior mean squared error), and the interval's `length` and `coverage`. Each has
        a Monte Carlo error, such as `mse_mcse`. `failed` counts replicates with no estimate, `no_interval`
        those with an estimate alone, and `warned` those that came with a warning.

        Returns
        -------
        DataFrame
            The table, by estimator and target.

        Examples
        --------
        >>> study = lt.Study(lt.LifeModel(lt.Exponential), lt.plans.TypeII(20, 10), {"rate": 2}, {"ML": lt.ML()})
        >>> table = study.run(10, random_seed=1).summary()
        """
        return self._stacked([_summary(*each) for each in zip(self._cells, self._records, self._truths, strict=True)])

    def table(self, format: str = "markdown", measures: str | Sequence[str] = ("mean", "mse")) -> str:
        """A journal's table: settings and targets down the side, and estimators across.

        Each number ends at the first digit of its Monte Carlo error. A dagger marks a cell that leaves out replicates.

        Parameters
        ----------
        format
            ``"markdown"``, or ``"latex"`` for a `tabular` that needs no package. Labels are escaped.
        measures
            Columns of `summary` for each cell. Those after the first go in brackets.

        Returns
        -------
        str
            The table.

        Examples
        --------
        >>> study = lt.Study(lt.LifeModel(lt.Exponential), lt.plans.TypeII(20, 10), {"rate": 2}, {"ML": lt.ML()})
        >>> text = study.run(10, random_seed=1).table("latex", ["length", "coverage"])
        """
        given = [measures] if isinstance(measures, str) else list(measures) or [""]
        names = [choice("Each measure", name, tuple(journal.MEASURES)) for name in given]
        latex = choice("format", format, ("markdown", "latex")) == "latex"
        return journal.table(self.summary(), len(self._records[0].numbers), names, latex)

    def problems(self) -> pd.DataFrame:
        """Each warning and each reason for a missing estimate, with its count of `replicates` and the `first`.

        Returns
        -------
        DataFrame
            The table, by estimator and target.

        Examples
        --------
        >>> study = lt.Study(lt.LifeModel(lt.Exponential), lt.plans.TypeII(20, 10), {"rate": 2}, {"ML": lt.ML()})
        >>> table = study.run(10, random_seed=1).problems()
        """
        tables = []
        for cell, (_, notes) in zip(self._cells, self._records, strict=True):
            replicate, i, j, kind = np.nonzero(notes[..., :2] != "")
            found = pd.DataFrame(
                {
                    "estimator": np.array(list(cell.estimators), dtype=object)[i],
                    "target": np.array(list(cell.targets), dtype=object)[j],
                    "kind": np.array(["failed", "warned"])[kind],
                    "message": notes[replicate, i, j, kind],
                    "replicate": replicate,
                }
            )
            groups = found.groupby(["estimator", "target", "kind", "message"])["replicate"]
            tables.append(groups.agg(replicates="size", first="min").reset_index(["kind", "message"]))
        return self._stacked(tables)

    @cached_property
    def estimates(self) -> Any:
        """Every replicate, as an `xarray.Dataset` over `replicate`, `estimator`, `target` and a grid's `setting`.

        It has `estimate`, `risk`, `lower`, `upper`, the `reason` for a missing estimate, any `warning`, the
        `method` that was used, and each target's `truth`.
        """
        import xarray as xr

        parts, dims = [], ("replicate", "estimator", "target")
        for cell, (numbers, notes), truth in zip(self._cells, self._records, self._truths, strict=True):
            arrays: dict[str, Any] = {name: (dims, numbers[..., i]) for i, name in enumerate(FIELDS)}
            arrays |= {name: (dims, notes[..., i]) for i, name in enumerate(NOTES)} | {"truth": ("target", truth)}
            labels = np.arange(len(numbers)), list(cell.estimators), list(cell.targets)
            parts.append(xr.Dataset(arrays, dict(zip(dims, labels, strict=True))))
        if self._settings is None:
            return parts[0]
        return xr.concat(parts, "setting", join="outer").assign_coords(
            xr.Coordinates.from_pandas_multiindex(self._settings, "setting")
        )

    def __repr__(self) -> str:
        table = self.summary()[["truth", "mean", "mse", "length", "coverage", "failed"]]
        head = f"{len(self._records[0].numbers)} replicates, seed {self.seed}\n"
        return head + table.to_string(float_format="{:.4g}".format)


def _truth(cell: Setting) -> np.ndarray:
    return np.array(
        [target_values(target, cell.simulator.layout, cell.simulator.truth).item() for target in cell.targets.values()]
    )


@np.errstate(all="ignore")
def _summary(cell: Setting, records: Records, truth: np.ndarray) -> pd.DataFrame:
    estimate, risk, lower, upper = np.moveaxis(records.numbers, -1, 0)
    error, length = estimate - truth, upper - lower
    covered = np.where(np.isnan(length), np.nan, (lower <= truth) & (truth <= upper))
    terms = {"mean": estimate, "bias": error, "mse": error**2, "aab": np.abs(error), "risk": risk}
    means, errors = {"truth": np.broadcast_to(truth, cell.shape)}, {}
    for name, values in (terms | {"length": length, "coverage": covered}).items():
        present = ~np.isnan(values)
        n = present.sum(axis=0)
        means[name] = np.where(present, values, 0).sum(axis=0) / n
        errors[f"{name}_mcse"] = np.sqrt(np.where(present, (values - means[name]) ** 2, 0).sum(axis=0) / (n * (n - 1)))
    failed = np.isnan(estimate)
    counts = {"failed": failed, "no_interval": np.isnan(length) & ~failed, "warned": records.notes[..., 1] != ""}
    columns = means | errors | {name: flags.sum(axis=0) for name, flags in counts.items()}
    index = pd.MultiIndex.from_product([list(cell.estimators), list(cell.targets)], names=["estimator", "target"])
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index=index)
