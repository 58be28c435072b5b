"""NUTS, by nutpie, compiled once for each structure of model."""

import ctypes
import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from pymc_lifetest._support import compat
from pymc_lifetest._support.advice import IMPORTANCE, Advice
from pymc_lifetest._support.arguments import chains_and_draws, new_seed, number, whole
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.errors import EstimationError
from pymc_lifetest.likelihood.posterior import Posterior

TUNE = 400
_KEPT = 32
_SMALL = 20_000  # numbers in the data, up to which compiling takes longer than sampling on one core
_TARGETS = (0.8, 0.98, 0.998)  # a run that diverges is repeated with shorter steps
_MOST_STEPS = 100  # for each draw. A run that needs more would take many minutes with shorter ones
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "step_size": "step_size",
    "n_steps": "n_steps",
}

_compiled: OrderedDict[tuple[object, ...], Any] = OrderedDict()
_lock = threading.Lock()


def _kept(key: tuple[object, ...], build: Callable[[], Any]) -> Any:
    with _lock:
        if key not in _compiled:
            with warnings.catch_warnings():  # the graph has no matrix product, so this advice would mislead
                warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
                _compiled[key] = build()
            if len(_compiled) > _KEPT:
                _compiled.popitem(last=False)
        _compiled.move_to_end(key)
        return _compiled[key]


def _is_small(posterior: Posterior) -> bool:
    """The route depends on the data alone, since rounding in a gradient changes every draw from a seed."""
    return sum(array.size for block in posterior.likelihood.blocks for array in block.arrays.values()) <= _SMALL


class _Recorder:
    """Hands nutpie each draw of one chain, and keeps Python's state for the chain's thread from the first to the last.

    Python otherwise builds and frees that state at every call from Rust, which takes longer than a gradient.
    An interrupted chain leaves its state behind, a few kilobytes.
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


def _called_from_python(posterior: Posterior, length: int) -> Any:
    """A sampler whose compiled code is kept on disk. Its chains, of `length` draws with the tuning, take turns."""
    from nutpie.compiled_pyfunc import from_pyfunc

    from pymc_lifetest.graph import gradient

    function = _kept(("function", *posterior.signature()), partial(gradient.compiled, posterior))
    arrays, d = list(gradient.arrays(posterior).values()), len(posterior.space.names)

    def log_density(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes = function(x, *arrays)
        return float(value), slopes

    return from_pyfunc(
        d,
        lambda: log_density,
        lambda *_: _Recorder(gradient.COORDINATES, length),
        [np.dtype(float)],
        [(d,)],
        [gradient.COORDINATES],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, d),
    )


def _compiled_whole(posterior: Posterior) -> Any:
    """A sampler whose chains run side by side, and which compiles in each process."""
    import nutpie

    from pymc_lifetest.graph import gradient, whitened

    compiled = _kept(posterior.signature(), lambda: nutpie.compile_pymc_model(whitened.build(posterior, False)))
    for name, array in gradient.arrays(posterior).items():
        with suppress(KeyError):  # nutpie drops data that the density does not use
            compiled = compiled.with_data(**{name: array})
    return compiled


def sample(
    posterior: Posterior,
    rng: np.random.Generator,
    draws: int,
    chains: int,
    progressbar: bool,
    tune: int = TUNE,
    cores: int | None = None,
    target_accept: float | None = None,
) -> tuple[Sample, dict[str, np.ndarray]]:
    """The draws, and the sampler's statistics."""
    chains, draws = chains_and_draws(chains, draws, len(posterior.priors))
    options = {
        "draws": draws,
        "tune": whole("tune", tune, 20),
        "chains": chains,
        "cores": None if cores is None else whole("cores", cores),
        "progress_bar": bool(progressbar),
    }
    targets = _TARGETS if target_accept is None else (number("target_accept", target_accept, 0, 1),)
    posterior.move_to_heaviest_mode()
    for target in targets:
        values, stats = _run(posterior, seed=new_seed(rng), target_accept=target, **options)
        if not stats["diverging"].any() or stats["n_steps"].mean() > _MOST_STEPS:
            break
    return Sample.of_chains(values, posterior.layout.free), stats


def _run(posterior: Posterior, **options: Any) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The parameters and the sampler's statistics, with chains down the first axis."""
    centre, root, settings = posterior.frame

    from pymc_lifetest.graph.gradient import COORDINATES

    compat.arviz()  # before nutpie imports it
    if _is_small(posterior):
        compiled = _called_from_python(posterior, options["tune"] + options["draws"])
        options["cores"] = 1
    else:
        compiled = _compiled_whole(posterior)
    try:
        found = compat.run_nutpie(compiled, COORDINATES, _STATS, **options)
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
    z = centre + found[COORDINATES] @ root.T
    _check_density(posterior, z[:, -3:], found["logp"][:, -3:])
    with np.errstate(all="ignore"):
        values = posterior.space.decode(np.moveaxis(z, -1, 0), settings)[0]
    return values, {ours: found[theirs] for theirs, ours in _STATS.items()}


def _check_density(posterior: Posterior, z: np.ndarray, reported: np.ndarray) -> None:
    """Refuse draws from another density. Whitened posteriors look alike, so no other diagnostic would notice."""
    expected = posterior.log_density(z.reshape(reported.size, -1), posterior.frame.settings)
    if not np.allclose(reported.ravel(), expected, rtol=1e-9, atol=1e-3):
        raise EstimationError(
            Advice(
                f"The compiled model's log density is off by {np.abs(reported.ravel() - expected).max():.3g}, so its "
                "draws cannot be trusted. Use ",
                IMPORTANCE,
                ", and report this with your versions of PyMC and nutpie.",
            )
        )
