"""Maximum likelihood."""

import numpy as np

from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.model.layout import Layout
from pymc_lifetest.model.likelihood import Likelihood
from pymc_lifetest.model.maximum import maximize
from pymc_lifetest.model.spec import LifeModel
from pymc_lifetest.results.ml import MLFit


def fit(model: LifeModel, data: LifeData, rng: np.random.Generator) -> MLFit:
    likelihood = Likelihood(Layout.of(model, data), data)
    return MLFit(likelihood, maximize(likelihood))
