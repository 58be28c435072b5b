"""The reader beside `pandas.read_csv`, on a million clean rows.

Usage: python benchmarks/reading.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_of, heading, in_new_process, require, row

import pymc_lifetest as lt

ROWS = 10**6
# The growth of the process's peak. getrusage would report that of the parent. The status file needs Linux.
MEMORY = """
import pandas as pd, pyarrow.compute, pyarrow.csv, pymc_lifetest as lt
def peak(): return int(open("/proc/self/status", encoding="utf-8").read().partition("VmHWM:")[2].split()[0]) / 1024
before = peak()
{}
print(peak() - before)
"""


def tables():
    rng = np.random.default_rng(1)
    time, status = 1000 * rng.weibull(2, ROWS), rng.choice(["failed", "censored"], ROWS)
    plain = pd.DataFrame({"time": time.round(2), "status": status})
    stressed = plain.assign(count=rng.integers(1, 9, ROWS), temp_c=rng.choice([85, 105, 125], ROWS))
    yield "Time and status", plain, {}
    yield "Times of 17 digits, and 0 or 1", pd.DataFrame({"time": time, "event": 1 * (status == "failed")}), {}
    yield "With a count, a temperature and a lot", stressed.assign(lot=rng.choice(list("ABCDE"), ROWS)), {}
    yield "Semicolons and decimal commas", stressed, {"sep": ";", "decimal": ","}
    yield "With a serial number in each row", plain.assign(serial=[f"SN{i:07}" for i in range(ROWS)]), {}


def reader():
    heading("Reading a million rows", "File", "Ours, s", "Time over pandas'", "Ours, MB", "Memory over pandas'")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "rows.csv")
        for name, table, dialect in tables():
            table.to_csv(path, index=False, **dialect)
            own, data = best_of(lambda: lt.read(path), 3)
            theirs, frame = best_of(lambda dialect=dialect: pd.read_csv(path, **dialect), 3)
            require(np.allclose(data.time, frame["time"], rtol=1e-12), name)
            calls = f"lt.read({path!r})", f"pd.read_csv({path!r}, **{dialect})"
            memory = [float(in_new_process(MEMORY.format(call))[1]) for call in calls]
            row(name, own, own / theirs, memory[0], memory[0] / memory[1])


if __name__ == "__main__":
    reader()
