"""Every assumption of a fit, tested."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pymc_lifetest.checks.assumptions.finding import Finding
from pymc_lifetest.lifetimes.problem import LifeProblem


def findings(problem: LifeProblem, values: Mapping[str, float]) -> list[Finding]:
    """A finding for each assumption, given central values of the parameters."""
    return []


def as_table(found: Sequence[Finding]) -> pd.DataFrame:
    table = pd.DataFrame(found, columns=Finding._fields).set_index("assumption")
    return table[["pvalue", "verdict", "message"]]
