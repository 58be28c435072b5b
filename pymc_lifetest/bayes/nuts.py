"""NUTS, by nutpie, compiled once for each structure of model."""

import threading
import warnings
from collections import OrderedDict
from contextlib import suppress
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


def _sampler_for(posterior: Posterior) -> Any:
    """The compiled model, holding this posterior's numbers."""
    import nutpie

    from pymc_lifetest.graph import whitened

    key, arrays = posterior.signature(), whitened.arrays(posterior)
    with _lock:
        if key not in _compiled:
            with warnings.catch_warnings():  # the graph has no matrix product, so this advice would mislead
                warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
                _compiled[key] = nutpie.compile_pymc_model(whitened.build(posterior, deterministics=False))
            if len(_compiled) > _KEPT:
                _compiled.popitem(last=False)
        _compiled.move_to_end(key)
        compiled = _compiled[key]
    for name, array in arrays.items():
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

    from pymc_lifetest.graph.whitened import COORDINATES

    compiled = _sampler_for(posterior)
    try:
        found = compat.run_nutpie(compiled, COORDINATES, _STATS, **options)
    except BaseException as error:  # a panic in Rust is no Exception, and its class cannot be imported
        if not (isinstance(error, RuntimeError) or type(error).__name__ == "PanicException"):
            raise
        reason = str(error).partition("\n")[0]
        raise EstimationError(
            Advice(
                f"NUTS broke down inside nutpie ({reason}), as it can where the posterior has a sharp edge or "
                "overflows. "
                "Use ",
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
                "draws "
                "cannot be trusted. Use ",
                IMPORTANCE,
                ", and report this with your versions of PyMC and nutpie.",
            )
        )
