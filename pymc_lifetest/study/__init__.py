"""Monte Carlo studies of estimators."""

from pymc_lifetest.study.estimators import ML, MPS, Bayes, EBayes, Hierarchical
from pymc_lifetest.study.result import StudyResult
from pymc_lifetest.study.spec import Study, StudyGrid

__all__ = ["ML", "MPS", "Bayes", "EBayes", "Hierarchical", "Study", "StudyGrid", "StudyResult"]
