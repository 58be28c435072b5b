"""Compiling a log density once, and again whenever the compiled code no longer agrees with NumPy.

No key can name all that a user's formula reads: globals, closures and class attributes become constants of the
compiled code. Nor would any diagnostic notice stale code, since whitened posteriors look alike. So kept code is
compared with the NumPy density before each run, and again at the draws.
"""

import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pymc_lifetest._support import compat
from pymc_lifetest._support.advice import IMPORTANCE, Advice
from pymc_lifetest._support.lost_interrupts import noticing_interrupts
from pymc_lifetest.bayes.routes import Arrays, Route, Run
from pymc_lifetest.errors import EstimationError, warn

_KEPT = 32  # compiled densities: more than a comparison of every family needs
_POINTS = 32  # in each comparison, which then costs under 1% of a run's gradients
_SPREADS = (0.5, 4.0)  # of the probes, in standard deviations: from beside the mode to beyond any draw
_UNREACHED = 25.0  # below the highest log density, plus one for each coordinate: no draws go there, and it may overflow
_RELATIVE = 1e-9  # rounding in a sum over millions of rows
_LEAST_GAP = 1e-6  # in log density. Well above the rounding of a careful formula, so more suggests changed code
_MOST_GAP = 1e-3  # changes probabilities by 0.1%, which is far below their Monte Carlo error
_MARGIN = 10.0  # other data may round this much worse than those at compilation


class Density:
    """A log density that is nearly standard normal in `size` coordinates.

    Densities with equal `key` differ only in their `arrays`, and share the route that `build` compiles.
    `in_numpy` gives the true value at each row of a matrix.
    """

    def __init__(
        self,
        key: Hashable,
        build: Callable[[], Route],
        arrays: Arrays,
        size: int,
        in_numpy: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self.key, self.build, self.size, self.in_numpy = key, build, size, in_numpy
        # Numba would compile again for an array that is laid out otherwise, or is read-only.
        self.arrays = {name: np.require(array, float, ["C", "W"]) for name, array in arrays.items()}

    @cached_property
    def probes(self) -> np.ndarray:
        """Points all over the density. Unlike draws, they also fall where stale code has no mass."""
        spreads = np.linspace(*_SPREADS, _POINTS)[:, None]
        return spreads * np.random.default_rng(0).standard_normal((_POINTS, self.size))

    def gap(self, points: np.ndarray, values: np.ndarray) -> float:
        """The most by which `values` differ from the truth at `points`, beyond the rounding of a long sum."""
        values, truth = (np.where(x < np.inf, x, -np.inf) for x in (values, self.in_numpy(points)))
        higher = np.maximum(values, truth)
        reached = higher > higher.max() - _UNREACHED - self.size
        gaps = np.abs(values[reached] - truth[reached]) - _RELATIVE * np.abs(higher[reached])
        return float(gaps.max(initial=0.0))


class _Compiled(NamedTuple):
    route: Route
    tolerance: float  # the gap that rounding explains


_compiled: OrderedDict[Hashable, _Compiled] = OrderedDict()
_lock = threading.RLock()


def run(density: Density, options: Mapping[str, Any]) -> Run:
    """Draws by nutpie, which takes the `options`, from kept code if that is still right."""
    with _lock:
        kept = _kept(density)
        compiled = kept or _compile(density)
    found = compiled.route.run(density.size, density.arrays, options)
    if kept and density.gap(*_telling_draws(found)) > kept.tolerance:
        found = _compile(density).route.run(density.size, density.arrays, options)
    _require_agreement(density, found)
    return found


def _kept(density: Density) -> _Compiled | None:
    """The code that was compiled for this key, unless the probes show it to be stale."""
    if (kept := _compiled.get(density.key)) is None:
        return None
    _compiled.move_to_end(density.key)
    values = kept.route.log_density(density.probes, density.arrays)
    return kept if density.gap(density.probes, values) <= kept.tolerance else None


def _telling_draws(found: Run) -> tuple[np.ndarray, np.ndarray]:
    """Draws from all through the run and at both ends of each coordinate, with the log density that was used."""
    points, values = found.points.reshape(-1, found.points.shape[-1]), found.stats["lp"].ravel()
    evenly = np.linspace(0, len(points) - 1, _POINTS, dtype=int)
    chosen = np.concatenate([evenly, points.argmin(axis=0), points.argmax(axis=0)])
    return points[chosen], values[chosen]


def _require_agreement(density: Density, found: Run) -> None:
    """Refuse chains that ended in another density, which compiling again would not mend."""
    last = np.s_[:, -3:]
    gap = density.gap(found.points[last].reshape(-1, density.size), found.stats["lp"][last].ravel())
    if gap > _MOST_GAP:
        raise EstimationError(
            Advice(
                f"The compiled model's log density is off by {gap:.3g}, so its draws cannot be trusted. Use ",
                IMPORTANCE,
                ". A family of your own must give the same values for arrays and for tensors, at every call. "
                f"Otherwise delete {compat.numba_cache()}, which may be damaged, and if that does not help, report "
                "this with your versions of PyMC and nutpie.",
            )
        )


def _compile(density: Density) -> _Compiled:
    """Compile and keep. If that fails only with the cache on disk, the cache is at fault, and is left out."""
    compat.arviz()  # before nutpie imports it
    with _lock:
        try:
            return _keep(density)
        except Exception as error:  # a damaged file can raise anything while it is unpickled
            with compat.without_numba_cache():
                compiled = _keep(density)
            reason = str(error).partition("\n")[0]
            warn(
                f"The cache of compiled code in {compat.numba_cache()} is damaged or cannot be written "
                f"({type(error).__name__}: {reason}), so the model was compiled without it. The draws are not "
                "affected, but every new process will be slow. Delete that folder, and check that its disk has room."
            )
            return compiled


def _keep(density: Density) -> _Compiled:
    with noticing_interrupts(), warnings.catch_warnings():
        # The graph has no matrix product, so this advice would mislead.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        route = density.build()
        # The first call compiles. In nutpie's thread Ctrl-C would wait for it, and its errors would lose their cause.
        values = route.log_density(density.probes, density.arrays)
    tolerance = float(np.clip(_MARGIN * density.gap(density.probes, values), _LEAST_GAP, _MOST_GAP))
    _compiled[density.key] = _Compiled(route, tolerance)
    if len(_compiled) > _KEPT:
        _compiled.popitem(last=False)
    return _compiled[density.key]
