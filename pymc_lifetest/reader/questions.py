"""Questions to the user: a doubt, and the arguments that settle it."""

from collections.abc import Sequence

from pymc_lifetest._support.advice import Advice, Pass, joined


def question(start: str, choices: Sequence[tuple[str, Sequence[Pass]]]) -> Advice:
    """A doubt, and for each case the arguments that settle it."""
    cases = [Advice(f" {case}, pass ", joined(" or ", remedies), ".") for case, remedies in choices if remedies]
    return Advice(start, *cases)


def if_not(header: str) -> tuple[str, list[Pass]]:
    return "If not", [Pass(stress=header), Pass(ignore=header)]
