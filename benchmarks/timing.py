"""Clocks, and the rows of the table that the benchmarks print."""

import os
import subprocess
import sys
import time
from pathlib import Path


def timed(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def best_of(function, n):
    """The least time of `n` calls after a first, and a result."""
    function()
    return min((timed(function) for _ in range(n)), key=lambda pair: pair[0])


def in_new_process(code, **environment):
    """The time that a new Python takes to run some code, and what it prints."""
    run = [sys.executable, "-W", "ignore", "-c", code]
    options = {"env": os.environ | environment, "cwd": Path(__file__).parent, "capture_output": True, "text": True}
    seconds, result = timed(lambda: subprocess.run(run, **options))
    if result.returncode:
        raise SystemExit(result.stderr)
    return seconds, result.stdout


def row(*cells):
    print(
        "| "
        + " | ".join(
            f"{x:.3g}" if isinstance(x, float) and x < 1000 else f"{x:,.0f}" if isinstance(x, float) else x
            for x in cells
        )
        + " |",
        flush=True,
    )


def heading(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def require(condition, message):
    if not condition:
        raise SystemExit(f"The two sides disagree: {message}")
