"""What the test of one assumption found."""

import math
from typing import Literal, NamedTuple

_TINY = 1e-10


class Finding(NamedTuple):
    """A row of `fit.assumptions()`. The message of one that failed is also a warning of the fit."""

    assumption: str
    verdict: Literal["passed", "failed", "untested"]
    message: str
    pvalue: float = math.nan
    warns: bool = False  # though untested, since the very lack of a test puts the answer in doubt

    @property
    def is_warning(self) -> bool:
        return self.warns or self.verdict == "failed"


def shown(pvalue: float) -> str:
    """A p-value as a message gives it. The approximations behind a tiny one do not bear its digits."""
    return f"p = {pvalue:.1g}" if pvalue >= _TINY else f"p < {_TINY:g}"
