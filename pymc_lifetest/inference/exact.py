"""The exact posterior, where it is a product of gamma laws."""

import numpy as np

from pymc_lifetest._checks import chains_and_draws
from pymc_lifetest.errors import DataError, EstimationError
from pymc_lifetest.inference.importance import Refitter
from pymc_lifetest.model.conjugacy import Conjugate, conjugates
from pymc_lifetest.model.posterior import Posterior
from pymc_lifetest.results.exact import ExactFit


class NotConjugate(DataError, EstimationError):
    """The posterior is not gamma."""


def fit(posterior: Posterior, rng: np.random.Generator, *, draws: int = 1000, chains: int = 4) -> ExactFit:
    return with_seed(posterior, chains_and_draws(chains, draws, len(posterior.priors)), int(rng.integers(2**63)))


def with_seed(posterior: Posterior, shape: tuple[int, int], seed: int) -> ExactFit:
    found = conjugates(posterior, posterior.space.start(), posterior.settings)
    gammas = {name: each for name, each in found.items() if isinstance(each, Conjugate)}
    reasons = [each for each in found.values() if isinstance(each, str)]
    if not reasons and (tied := [name for name, each in gammas.items() if not each.separate]):
        reasons = [f"{' and '.join(tied)} are gamma only while the others are held"]
    if reasons:
        raise NotConjugate(
            f"method='exact' needs a posterior that is gamma in every parameter, but {', and '.join(reasons)}. "
            "Use method='importance' or 'nuts'."
        )
    for name, each in gammas.items():
        law = each.law()
        if not (law.shape > 0 and law.rate > 0):
            raise EstimationError(
                f"The posterior of {name} is not a proper gamma law: {each.count:g} failures and an exposure of "
                f"{each.exposure:g} do not make up for {posterior.priors[name]}. Give a proper Gamma prior."
            )
        if not law.mass() > 1e-280:
            raise EstimationError(f"The data put {name} far outside the range of its prior. Check lower= and upper=.")
    return ExactFit(posterior, gammas, Refitter(seed), shape)
