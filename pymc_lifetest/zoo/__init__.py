"""Five papers, each as a model, its data and its hyperpriors. The defaults are the paper's example.

`models/` in the repository has a card for each, and a script that recomputes its tables.
"""

from pymc_lifetest.zoo import (
    chen_bathtub,
    exponential_step_stress,
    exponentiated_gamma_palt,
    gompertz_competing_risks,
    igled_progressive,
)

__all__ = [
    "chen_bathtub",
    "exponential_step_stress",
    "exponentiated_gamma_palt",
    "gompertz_competing_risks",
    "igled_progressive",
]
