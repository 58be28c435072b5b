"""A slice of the random ML problems in fuzz.py."""

from collections import Counter

import fuzz


def test_ml_reaches_the_maximum_or_says_why_not():
    counts = Counter(fuzz.verdict(seed) for seed in range(48))
    assert not [found for found in counts if "WRONG" in found] and counts["reached"] > 24
