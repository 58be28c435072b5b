"""Life data, stress profiles and the file reader."""

from pymc_lifetest.data.lifedata import LifeData, concat
from pymc_lifetest.data.profiles import Ramp, Steps
from pymc_lifetest.data.reader import read

__all__ = ["LifeData", "Ramp", "Steps", "concat", "read"]
