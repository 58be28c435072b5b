"""Monte Carlo studies of estimators."""

from pymc_lifetest.study.estimators import ML, Bayes, EBayes
from pymc_lifetest.study.result import StudyResult
from pymc_lifetest.study.spec import Study, StudyGrid

__all__ = ["ML", "Bayes", "EBayes", "Study", "StudyGrid", "StudyResult"]
