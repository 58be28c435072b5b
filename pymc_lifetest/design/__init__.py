"""Planning a test before it is run: its precision, its size, its stresses, its removals, and demonstrations."""

from pymc_lifetest.design.constant_stress import accelerated
from pymc_lifetest.design.demonstrating import Demonstration, demonstration
from pymc_lifetest.design.evaluation import Evaluation, evaluate
from pymc_lifetest.design.optimum import Optimum, optimize, sample_size
from pymc_lifetest.design.schemes import removals

__all__ = [
    "Demonstration",
    "Evaluation",
    "Optimum",
    "accelerated",
    "demonstration",
    "evaluate",
    "optimize",
    "removals",
    "sample_size",
]
