"""What the test of one assumption found."""

import math
from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """A row of `fit.assumptions()`. The message of one that failed is also a warning of the fit."""

    assumption: str
    verdict: Literal["passed", "failed", "untested"]
    message: str
    pvalue: float = math.nan
