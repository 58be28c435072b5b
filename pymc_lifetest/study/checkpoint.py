"""The state of a running study, and its file.

Format 1 is a NumPy ``.npz`` archive with no pickle. ``header`` is UTF-8 JSON with the format, the seed, each
study's description and probes, and the distinct notes. For study i, ``done_i``, ``numbers_i`` and ``notes_i``
hold which replicates are done, their numbers, and the positions of their notes. Unless the header has a true
``by_target``, a replicate whose likelihood had no maximum may lack ML estimates that exist.

The header's ``code`` has the ``digests`` of the user's code, and the ``python`` whose bytecode they are of. Older
files lack it.
"""

import json
import os
import sys
import time
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.arguments import Seed, generator, listing, new_seed
from pymc_lifetest._support.describe import describe
from pymc_lifetest._support.files import PathLike, replacing, resolved, uninterrupted
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.plans.sequential import Sequential
from pymc_lifetest.study.estimators import Bayes, EBayes
from pymc_lifetest.study.fingerprint import differences, fingerprint
from pymc_lifetest.study.replicate import Records, Setting
from pymc_lifetest.targets.base import target_values

FORMAT = 1
_KIND = "pymc-lifetest study"
_PYTHON = sys.implementation.cache_tag  # it changes with the bytecode
_LEAST_PAUSE = 0.5  # seconds between saves
_PAUSES_A_SAVE = 20  # so that saving a large study takes 5% of the time at most
_AFRESH = "It is left as it is: give another path, or remove it to start afresh."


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


def _agree(saved: list[float], ours: list[float]) -> bool:
    """Whether two lists of probes differ by no more than another machine's rounding."""
    return len(saved) == len(ours) and np.allclose(saved, ours, rtol=1e-8, atol=0, equal_nan=True)


class State:
    """The records of some studies so far. With a `path` it resumes from that file, and saves to it."""

    def __init__(
        self, cells: Sequence[Setting], n: int, random_seed: Seed, path: PathLike | None, trusted: bool = False
    ) -> None:
        self.cells, self.path = cells, path
        rng = generator(random_seed)
        self.seed = int(random_seed) if isinstance(random_seed, int | np.integer) else new_seed(rng)
        self.done = [np.zeros(n, dtype=bool) for _ in cells]
        self.records = [Records.blank(n, *cell.shape) for cell in cells]
        self.by_target, self._next_save, self._failure = True, 0.0, ""
        if path is None:
            return
        self._digests = fingerprint(cells).digests
        self._studies: list[dict[str, Any]] = [
            {"description": _description(cell), "probes": _probes(cell)} for cell in cells
        ]
        self._ignore_what_the_code_changes()
        if os.path.exists(resolved(path)):
            self._resume(path, seeded=random_seed is not None, trusted=trusted)
        else:
            self._write(path)  # a folder that cannot be written fails now, not after the work

    def _ignore_what_the_code_changes(self) -> None:
        """A counter or a cache changes as the study runs, which is no edit."""
        for name in differences(self._digests, fingerprint(self.cells).digests):
            del self._digests[name]

    def add(self, cell: int, indices: np.ndarray, records: Records) -> None:
        for whole, part in zip(self.records[cell], records, strict=True):
            whole[indices] = part
        self.done[cell][indices] = True
        if time.monotonic() > self._next_save:
            self._save()

    def finish(self) -> None:
        """The last save of a run, however it ends."""
        with uninterrupted():
            if self.path is not None:
                self._ignore_what_the_code_changes()
            self._save()

    def _save(self) -> None:
        """A save that fails must not end the run, which holds the only copy of the newest replicates."""
        if self.path is None:
            return
        start, failed_before = time.monotonic(), self._failure
        try:
            self._write(self.path)
            self._failure = ""
        except DataError as error:
            self._failure = str(error)
        self._next_save = time.monotonic() + max(_LEAST_PAUSE, _PAUSES_A_SAVE * (time.monotonic() - start))
        if self._failure and not failed_before:
            warn(f"{self._failure} The study goes on, and its result will be whole, but the checkpoint is behind.")

    def what_is_kept(self) -> str:
        """What became of the replicates of a run that has stopped."""
        if self.path is None:
            return "With checkpoint=, a run that stops keeps the replicates that it finished."
        if self._failure:
            return f"The checkpoint lacks the newest replicates. {self._failure}"
        count = sum(int(done.sum()) for done in self.done)
        return f"{os.fspath(self.path)} holds the finished replicates ({count:,}), and the same call resumes from it."

    def _write(self, path: PathLike) -> None:
        notes = np.concatenate(
            [records.notes[done].ravel() for records, done in zip(self.records, self.done, strict=True)]
        )
        texts = pd.Index(pd.unique(notes), dtype=object)
        header = {"kind": _KIND, "format": FORMAT, "seed": self.seed, "studies": self._studies, "notes": list(texts)}
        header |= {"by_target": self.by_target, "code": {"python": _PYTHON, "digests": self._digests}}
        arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)}
        for i, (done, (numbers, notes)) in enumerate(zip(self.done, self.records, strict=True)):
            codes = texts.get_indexer(notes[done].ravel()).reshape(notes[done].shape).astype(np.int32)
            arrays |= {f"done_{i}": done, f"numbers_{i}": numbers[done], f"notes_{i}": codes}
        with uninterrupted(), replacing(path) as temporary, open(temporary, "wb") as file:
            np.savez(file, **arrays)

    def _resume(self, path: PathLike, seeded: bool, trusted: bool) -> None:
        name = os.fspath(path)
        try:
            with open(resolved(path), "rb") as file, np.lib.npyio.NpzFile(file) as archive:
                arrays = dict(archive)
            header = json.loads(arrays["header"].tobytes())
            if header["kind"] != _KIND:
                raise ValueError
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise DataError(f"{name} is not a study's checkpoint, or is damaged. {_AFRESH}") from None
        if header["format"] > FORMAT:
            raise DataError(f"{name} has format {header['format']}, but this release reads up to {FORMAT}. Upgrade it.")
        if difference := self._difference(header, seeded):
            raise DataError(f"{name} is the checkpoint of another study, with a different {difference}. {_AFRESH}")
        if not trusted and any(arrays[f"done_{i}"].any() for i in range(len(self.cells))):
            self._require_same_code(name, header.get("code"))
        self.seed, texts = header["seed"], np.array(header["notes"], dtype=object)
        self.by_target = header.get("by_target", not any("no finite maximum" in text for text in texts))
        for i, cell in enumerate(self.cells):
            done = arrays[f"done_{i}"]
            n = max(len(done), len(self.done[i]))  # a shorter run keeps what a longer one did
            self.done[i], self.records[i] = np.pad(done, (0, n - len(done))), Records.blank(n, *cell.shape)
            self.records[i].numbers[self.done[i]] = arrays[f"numbers_{i}"]
            self.records[i].notes[self.done[i]] = texts[arrays[f"notes_{i}"]]

    def _require_same_code(self, name: str, saved: dict[str, Any] | None) -> None:
        if saved is None or saved["python"] != _PYTHON:
            if self._digests:
                warn(
                    f"{name} is from {'an earlier release' if saved is None else 'another version of Python'}, so your "
                    "own code was compared only by its values at a few points. If you have edited it since, remove "
                    "the file and run again. If not, trust_checkpoint=True avoids this warning."
                )
        elif changed := differences(self._digests, saved["digests"]):
            raise DataError(
                f"{name} was made with another version of {listing(changed, 5)}, and one table must not mix the "
                f"results of two. {_AFRESH} If the change alters no saved result, pass trust_checkpoint=True."
            )

    def _difference(self, header: dict[str, Any], seeded: bool) -> str | None:
        if len(header["studies"]) != len(self._studies):
            return "grid"
        for saved, ours in zip(header["studies"], self._studies, strict=True):
            for part, description in ours["description"].items():
                if saved["description"][part] != description:
                    return part if not part.endswith("s") else f"list of {part}"
            if not _agree(saved["probes"], ours["probes"]):
                return "formula in a family, target or loss, or in another part of your own"
        return f"seed ({header['seed']})" if seeded and header["seed"] != self.seed else None
