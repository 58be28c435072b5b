"""Censoring plans. Each turns a record into `LifeData` (`observe`) and runs a test (`simulate`)."""

from pymc_lifetest.plans.base import Outcome, Plan
from pymc_lifetest.plans.hybrid import (
    Complete,
    GeneralizedHybridI,
    GeneralizedHybridII,
    HybridI,
    HybridII,
    TypeI,
    TypeII,
    UnifiedHybrid,
)
from pymc_lifetest.plans.inspections import Inspections
from pymc_lifetest.plans.progressive import (
    AdaptiveProgressive,
    BinomialProgressive,
    GeneralizedProgressiveHybrid,
    ImprovedAdaptiveProgressive,
    Progressive,
    ProgressiveFirstFailure,
    ProgressiveHybrid,
)
from pymc_lifetest.plans.sequential import Sequential

__all__ = [
    "AdaptiveProgressive",
    "BinomialProgressive",
    "Complete",
    "GeneralizedHybridI",
    "GeneralizedHybridII",
    "GeneralizedProgressiveHybrid",
    "HybridI",
    "HybridII",
    "ImprovedAdaptiveProgressive",
    "Inspections",
    "Outcome",
    "Plan",
    "Progressive",
    "ProgressiveFirstFailure",
    "ProgressiveHybrid",
    "Sequential",
    "TypeI",
    "TypeII",
    "UnifiedHybrid",
]
