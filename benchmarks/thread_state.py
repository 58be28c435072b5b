"""What NUTS gains, on small data, by keeping Python's thread state for the length of a chain.

Usage: python benchmarks/thread_state.py
"""

import time
from unittest import mock

import by_hand
import numpy as np
from timing import heading, require, row

import pymc_lifetest as lt
from pymc_lifetest.bayes import routes


def thread_state(repeats=7):
    heading("A compiled NUTS fit: processor time", "Model", "State kept, ms", "State not kept, ms", "Ratio")
    case = by_hand.chen()

    def fit():
        start = time.process_time()
        result = lt.fit(case.model, case.data, "nuts", 1, progressbar=False)
        return time.process_time() - start, result.summary()

    def fit_without():
        with mock.patch.object(routes, "_Recorder", lambda variable, _: lambda x: {variable: x}):
            return fit()

    require(fit()[1].equals(fit_without()[1]), "the draws differ")
    kept, not_kept = np.median([(fit()[0], fit_without()[0]) for _ in range(repeats)], axis=0)
    row("Chen", 1e3 * kept, 1e3 * not_kept, not_kept / kept)


if __name__ == "__main__":
    thread_state()
