"""Every difference between versions of PyMC, ArviZ and nutpie. Inside, results are plain arrays and Datasets."""

import importlib
import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np


def arviz() -> Any:
    """The module. Version 0.23 announces the next on import, which reads as a fault and concerns none of our users."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        return importlib.import_module("arviz")


def inference_data(groups: Mapping[str, Any]) -> Any:
    """Datasets wrapped as the installed ArviZ wants them."""
    import xarray as xr

    az = arviz()
    if int(az.__version__.split(".")[0]) == 0:
        return az.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def add_groups(idata: Any, groups: Mapping[str, Any]) -> None:
    """Put Datasets into ArviZ's object, in place of any of the same names."""
    if hasattr(idata, "add_groups"):
        idata.extend(inference_data(groups), join="right")
    else:
        for name, group in groups.items():
            idata[name] = group


def numba_cache() -> Path:
    """The folder in which PyTensor keeps the code that Numba compiled."""
    import pytensor

    return Path(pytensor.config.base_compiledir, "numba")


def without_numba_cache() -> AbstractContextManager[None]:
    """A context in which PyTensor neither reads nor writes that folder."""
    import pytensor

    return pytensor.config.change_flags(numba__cache=False)


def run_nutpie(compiled: Any, variable: str, stats: Iterable[str], **options: Any) -> dict[str, np.ndarray]:
    """The draws of a vector variable and some statistics, after tuning, with chains down the first axis.

    Building ArviZ's object takes nutpie a third of a small fit's time, so the raw trace is read where its
    form is known. An interrupted run, which nutpie returns in part, raises `KeyboardInterrupt`.
    """
    import nutpie

    chains, draws, tune = (options[name] for name in ("chains", "draws", "tune"))
    raw = nutpie.__version__.startswith("0.16.")
    trace = nutpie.sample(compiled, save_warmup=False, return_raw_trace=raw, **options)
    if not raw:
        x = trace["posterior"][variable].to_numpy()
        if x.shape[:2] != (chains, draws) or np.isnan(x).any():
            raise KeyboardInterrupt
        return {variable: x} | {name: trace["sample_stats"][name].to_numpy() for name in stats}
    import pyarrow

    points, reports = ([pyarrow.record_batch(each).slice(tune) for each in part] for part in trace.get_arrow_trace())
    if [len(each) for each in points] != [draws] * chains:
        raise KeyboardInterrupt
    found = {variable: np.reshape([each[variable].flatten().to_numpy() for each in points], (chains, draws, -1))}
    return found | {name: np.array([each[name].to_numpy(zero_copy_only=False) for each in reports]) for name in stats}
