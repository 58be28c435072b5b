"""What the papers have in common."""

from collections.abc import Mapping

from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import prior_entries

UNIFORM, RISING, FALLING = (1, 1), (2, 1), (1, 2)


def gamma(shape: float, rate: float) -> Prior:
    return Prior("Gamma", alpha=shape, beta=rate)


def merged(paper: Mapping[str, Prior], given: Mapping[str, Prior] | None) -> dict[str, Prior]:
    """The paper's priors, but for the parameters or entries that `given` names."""
    given = prior_entries(given)
    return {name: prior for name, prior in paper.items() if name.partition("[")[0] not in given} | given
