"""The table of life data, and stress profiles."""

from pymc_lifetest.data.lifedata import LifeData, concat
from pymc_lifetest.data.profiles import Ramp, Steps

__all__ = ["LifeData", "Ramp", "Steps", "concat"]
