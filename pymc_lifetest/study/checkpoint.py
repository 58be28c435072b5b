"""The state of a running study, and its file.

Format 1 is a NumPy ``.npz`` archive with no pickle. ``header`` is UTF-8 JSON with the format, the seed, each
study's description and probes, and the distinct notes. For study i, ``done_i``, ``numbers_i`` and ``notes_i``
hold which replicates are done, their numbers, and the positions of their notes. Unless the header has a true
``by_target``, a replicate whose likelihood had no maximum may lack ML estimates that exist.
"""

import json
import os
import time
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import Seed, generator, new_seed
from pymc_lifetest._support.describe import describe
from pymc_lifetest._support.files import PathLike, replacing, resolved
from pymc_lifetest.errors import DataError
from pymc_lifetest.plans.sequential import Sequential
from pymc_lifetest.study.estimators import Bayes, EBayes
from pymc_lifetest.study.replicate import Records, Setting
from pymc_lifetest.targets.base import target_values

FORMAT = 1
_KIND = "pymc-lifetest study"


def _description(cell: Setting) -> dict[str, Any]:
    simulator = cell.simulator
    parts = {"model": simulator.layout.model, "design": simulator.arms, "truth": simulator.truth}
    described = {name: describe(part) for name, part in parts.items()}
    described |= {
        "estimators": describe(list(cell.estimators.items())),
        "targets": describe(list(cell.targets.items())),
    }
    return json.loads(json.dumps(described))


@np.errstate(all="ignore")
def _probes(cell: Setting) -> list[float]:
    """What the study's code computes at a few points. Names alone would miss an edited function or family."""
    layout, truth = cell.simulator.layout, cell.simulator.truth
    nearby = {name: value * np.array([1.0, 0.9 - 0.01 * i]) for i, (name, value) in enumerate(truth.items())}
    found = [target_values(target, layout, nearby) for target in cell.targets.values()]
    found += [life.log_time_at(np.array([-3.0, -1.0])) for lives in cell.simulator.lives for life in lives]
    found += [
        each.loss(np.array([1.3, 0.4]), 0.7) for each in cell.estimators.values() if isinstance(each, Bayes | EBayes)
    ]
    found += cell.own_probes()
    for plan in (arm.plan for arm in cell.simulator.arms):
        if isinstance(plan, Sequential) and not type(plan).__module__.startswith("pymc_lifetest."):
            rng = np.random.default_rng(0)
            times = rng.exponential(cell.data(0, 0).time.mean(), plan.n)
            outcome = plan.conduct(times, rng)
            found.append(np.array([outcome.withdrawn @ outcome.withdrawn_at]))
    return np.concatenate([np.ravel(part) for part in found]).tolist()


class State:
    """The records of some studies so far. With a `path` it resumes from that file, and saves to it."""

    def __init__(self, cells: Sequence[Setting], n: int, random_seed: Seed, path: PathLike | None) -> None:
        self.cells, self.path = cells, path
        rng = generator(random_seed)
        self.seed = int(random_seed) if isinstance(random_seed, int | np.integer) else new_seed(rng)
        self.done = [np.zeros(n, dtype=bool) for _ in cells]
        self.records = [Records.blank(n, *cell.shape) for cell in cells]
        self.by_target, self._next_save = True, 0.0
        if path is not None:
            self._studies: list[dict[str, Any]] = [
                {"description": _description(cell), "probes": _probes(cell)} for cell in cells
            ]
            if resolved(path).exists():
                self._resume(path, seeded=random_seed is not None)
            else:
                self.save()  # a folder that cannot be written fails now, not after the work

    def add(self, cell: int, indices: np.ndarray, records: Records) -> None:
        for whole, part in zip(self.records[cell], records, strict=True):
            whole[indices] = part
        self.done[cell][indices] = True
        if time.monotonic() > self._next_save:
            self.save()

    def save(self) -> None:
        if self.path is None:
            return
        start = time.monotonic()
        notes = np.concatenate(
            [records.notes[done].ravel() for records, done in zip(self.records, self.done, strict=True)]
        )
        texts = pd.Index(pd.unique(notes), dtype=object)
        header = {"kind": _KIND, "format": FORMAT, "seed": self.seed, "studies": self._studies, "notes": list(texts)}
        header["by_target"] = self.by_target
        arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)}
        for i, (done, (numbers, notes)) in enumerate(zip(self.done, self.records, strict=True)):
            codes = texts.get_indexer(notes[done].ravel()).reshape(notes[done].shape).astype(np.int32)
            arrays |= {f"done_{i}": done, f"numbers_{i}": numbers[done], f"notes_{i}": codes}
        with replacing(self.path) as temporary, open(temporary, "wb") as file:
            np.savez(file, **arrays)
        self._next_save = time.monotonic() + max(0.5, 20 * (time.monotonic() - start))

    def _resume(self, path: PathLike, seeded: bool) -> None:
        name, remedy = os.fspath(path), "It is left as it is: give another path, or remove it to start afresh."
        try:
            with open(resolved(path), "rb") as file, np.lib.npyio.NpzFile(file) as archive:
                arrays = dict(archive)
            header = json.loads(arrays["header"].tobytes())
            if header["kind"] != _KIND:
                raise ValueError
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise DataError(f"{name} is not a study's checkpoint, or is damaged. {remedy}") from None
        if header["format"] > FORMAT:
            raise DataError(f"{name} has format {header['format']}, but this release reads up to {FORMAT}. Upgrade it.")
        if difference := self._difference(header, seeded):
            raise DataError(f"{name} is the checkpoint of another study, with a different {difference}. {remedy}")
        self.seed, texts = header["seed"], np.array(header["notes"], dtype=object)
        self.by_target = header.get("by_target", not any("no finite maximum" in text for text in texts))
        for i, cell in enumerate(self.cells):
            done = arrays[f"done_{i}"]
            n = max(len(done), len(self.done[i]))  # a shorter run keeps what a longer one did
            self.done[i], self.records[i] = np.pad(done, (0, n - len(done))), Records.blank(n, *cell.shape)
            self.records[i].numbers[self.done[i]] = arrays[f"numbers_{i}"]
            self.records[i].notes[self.done[i]] = texts[arrays[f"notes_{i}"]]

    def _difference(self, header: dict[str, Any], seeded: bool) -> str | None:
        if len(header["studies"]) != len(self._studies):
            return "grid"
        for saved, ours in zip(header["studies"], self._studies, strict=True):
            for part, description in ours["description"].items():
                if saved["description"][part] != description:
                    return part if not part.endswith("s") else f"list of {part}"
            if not np.allclose(saved["probes"], ours["probes"], rtol=1e-8, atol=0, equal_nan=True):
                return "formula in a family, target or loss, or in another part of your own"
        return f"seed ({header['seed']})" if seeded and header["seed"] != self.seed else None
