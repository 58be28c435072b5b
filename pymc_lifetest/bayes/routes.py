"""The two ways in which nutpie runs a compiled log density: chains that take turns, and chains side by side."""

import ctypes
import dataclasses
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest._support import compat
from pymc_lifetest._support.advice import IMPORTANCE, Advice
from pymc_lifetest.errors import EstimationError

Arrays = Mapping[str, np.ndarray]

_STATS = {  # nutpie's names, and ArviZ's
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "step_size": "step_size",
    "n_steps": "n_steps",
}


class Run(NamedTuple):
    """The draws and the sampler's statistics, with chains down the first axis."""

    points: np.ndarray
    stats: dict[str, np.ndarray]


class InTurns:
    """Chains that call a Numba function from Python, on one core. Its compiled code is kept on disk.

    `function` takes a point and then the arrays, and gives the log density and its gradient.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def log_density(self, points: np.ndarray, arrays: Arrays) -> np.ndarray:
        """The value at each row of `points`. Numba compiles at the first call."""
        values = np.full(len(points), np.nan)
        for i, point in enumerate(points):
            with suppress(ArithmeticError):  # Numba raises where NumPy would give infinity
                values[i] = self._function(point, *arrays.values())[0]
        return values

    def run(self, size: int, arrays: Arrays, options: Mapping[str, Any]) -> Run:
        from nutpie.compiled_pyfunc import from_pyfunc

        function, inputs = self._function, list(arrays.values())

        def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = function(point, *inputs)
            return float(value), gradient

        model = from_pyfunc(
            size,
            lambda: value_and_gradient,
            lambda *_: _Recorder("point", options["tune"] + options["draws"]),
            [np.dtype(float)],
            [(size,)],
            ["point"],
            make_initial_point_fn=partial(_start, size),
        )
        return _run(model, "point", {**options, "cores": 1})


class SideBySide:
    """Chains that never enter Python, and so can each have a core. nutpie compiles anew in every process.

    `model` is a `pm.Model` with one free vector, and a `pm.Data` for each of the arrays.
    """

    def __init__(self, model: Any) -> None:
        import nutpie

        self._compiled = nutpie.compile_pymc_model(model)
        self._variable = model.value_vars[0].name

    def log_density(self, points: np.ndarray, arrays: Arrays) -> np.ndarray:
        """The value at each row of `points`, from the very C function that the chains call."""
        model = self._with(arrays)
        function, data = model.compiled_logp_func.ctypes, model.user_data.ctypes.data
        vector, values = ctypes.c_double * model.n_dim, []
        for point in points:
            value = ctypes.c_double(np.nan)
            function(model.n_dim, vector(*point), vector(), ctypes.byref(value), data)
            values.append(value.value)
        return np.array(values)

    def run(self, size: int, arrays: Arrays, options: Mapping[str, Any]) -> Run:
        model = dataclasses.replace(self._with(arrays), initial_point_func=partial(_start, size))
        return _run(model, self._variable, options)

    def _with(self, arrays: Arrays) -> Any:
        model = self._compiled
        for name, array in arrays.items():
            with suppress(KeyError):  # nutpie drops data that the density does not use
                model = model.with_data(**{name: array})
        return model


Route = InTurns | SideBySide


class _Recorder:
    """Hands nutpie each draw of one chain, and keeps Python's state for the chain's thread from the first to the last.

    Python otherwise builds and frees that state at every call from Rust. `benchmarks/thread_state.py` measures the
    gain. An interrupted chain leaves its state behind, a few kilobytes.
    """

    def __init__(self, variable: str, length: int) -> None:
        self._variable, self._left = variable, length
        self._thread: int | None = None

    def __call__(self, x: np.ndarray) -> dict[str, np.ndarray]:
        if self._thread is None:
            self._thread, self._hold = threading.get_ident(), ctypes.pythonapi.PyGILState_Ensure()
        self._left -= 1
        if self._left == 0 and self._thread == threading.get_ident():
            ctypes.pythonapi.PyGILState_Release(self._hold)
        return {self._variable: x}


def _start(size: int, seed: int) -> np.ndarray:
    """Within one standard deviation of the mode, since the density is nearly standard normal."""
    return np.random.default_rng(seed).uniform(-1, 1, size)


def _run(model: Any, variable: str, options: Mapping[str, Any]) -> Run:
    try:
        found = compat.run_nutpie(model, variable, _STATS, **options)
    except BaseException as error:  # a panic in Rust is no Exception, and its class cannot be imported
        if not (isinstance(error, RuntimeError) or type(error).__name__ == "PanicException"):
            raise
        reason = str(error).partition("\n")[0]
        raise EstimationError(
            Advice(
                f"NUTS broke down inside nutpie ({reason}), as it can where the posterior has a sharp edge or "
                "overflows. Use ",
                IMPORTANCE,
                ", or state tighter priors.",
            )
        ) from error
    return Run(found[variable], {ours: found[theirs] for theirs, ours in _STATS.items()})
