"""Opening a saved fit. `storage.py` gives the format."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from pymc_lifetest import plans, stress
from pymc_lifetest._numerics.newton import Peak
from pymc_lifetest._support.describe import restore
from pymc_lifetest._support.files import PathLike
from pymc_lifetest.bayes.sample import Sample
from pymc_lifetest.data import Ramp, Steps
from pymc_lifetest.errors import DataError, warn
from pymc_lifetest.families import BUILT_IN, Family
from pymc_lifetest.families.naming import family_named
from pymc_lifetest.families.traits import require_family
from pymc_lifetest.fits import storage
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.bayes import BayesFit
from pymc_lifetest.fits.exact import with_seed
from pymc_lifetest.fits.ml import MAXIMIZERS, MLFit
from pymc_lifetest.lifetimes.problem import LifeProblem
from pymc_lifetest.lifetimes.spacings import spacings_of
from pymc_lifetest.ml.fitting import maximize
from pymc_lifetest.ml.maximum import Maximum
from pymc_lifetest.ml.search import Search
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.model.spec import LifeModel, title_of
from pymc_lifetest.problem.posterior import Posterior
from pymc_lifetest.stress.relation import Relation

_TYPES: dict[str, Callable[..., Any]] = {
    **{name: getattr(module, name) for module in (plans, stress) for name in module.__all__},
    **{kind.__name__: kind for kind in (LifeModel, Prior, Ramp, Steps)},
}


class _Types(dict[str, Callable[..., Any]]):
    def __missing__(self, name: str) -> NoReturn:
        raise DataError(f"This fit uses {name!r}, which is not built in. Pass its class in parts=.")


def load(path: PathLike, family: type[Family] | Sequence[type[Family]] = (), *, parts: Any = ()) -> Fit:
    """Open a file that `fit.save` wrote. It holds no code, so it must be given the parts that are your own.

    Parameters
    ----------
    path
        The file.
    family
        A family of your own, or a list of them.
    parts
        Any classes of your own that the fit uses: families, relations and plans.

    Returns
    -------
    Fit
        The fit as it was saved.

    Examples
    --------
    >>> fit.save("device_a.nc")
    >>> again = lt.load("device_a.nc")
    """
    given = [each for some in (family, parts) for each in (some if isinstance(some, list | tuple) else [some])]
    classes = [each if isinstance(each, type) else type(each) for each in given]
    others = {each.__name__: each for each in classes if issubclass(each, Relation | plans.Plan)}
    own = [require_family(each) for each, kind in zip(given, classes, strict=True) if kind not in others.values()]
    families = {each.__name__: each for each in (*BUILT_IN, *own)}
    types = _Types(_TYPES | others)

    def named(name: str) -> type[Family]:
        try:
            return family_named(name, families)
        except KeyError as error:
            raise DataError(
                f"This fit is of the family {error}, which is not built in. Pass its class as family=, or in parts=."
            ) from None

    header, arrays = storage.read(path)
    try:
        about = header["data"]
        if unknown := [plan["type"] for plan, *_ in about["plans"] if plan["type"] not in types]:
            warn(
                f"The plan {unknown[0]!r} is not built in, so a bootstrap "
                "will read the censoring off the data. Pass its class in parts=."
            )
            about["plans"] = [part for part in about["plans"] if part[0]["type"] in types]
        about["labels"] = {"mapping": about["labels"]}
        data = storage.data_from({key: restore(x, types, named) for key, x in about.items()}, arrays)
        model = restore(header["model"], types, named)
        likelihood = LifeProblem.of(model, data)
        _require_same_law(likelihood, header["check"])
        fit = _ml(likelihood, header) if header["method"] in MAXIMIZERS else _bayes(likelihood, header, arrays)
        fit.warnings, fit.random_seed, fit._versions = header["warnings"], header["random_seed"], header["versions"]
    except (LookupError, TypeError) as error:
        raise DataError(f"The saved fit is incomplete or was edited ({error!r}). Fit and save again.") from None
    return fit


def _require_same_law(likelihood: LifeProblem, check: dict[str, Any]) -> None:
    same_names = set(check["values"]) == set(likelihood.layout.slots)
    if not (same_names and np.isclose(likelihood(check["values"])[0], check["loglik"], rtol=1e-6, atol=1e-6)):
        raise DataError(
            f"{title_of(likelihood.layout.model)} does not give the likelihood that was saved. "
            "Pass the very family that was fitted as family=, and the very relations in parts=."
        )


def _ml(likelihood: LifeProblem, header: dict[str, Any]) -> MLFit:
    saved, values = header["maximum"], header["check"]["values"]
    objective = spacings_of(likelihood) if header["method"] == "mps" else likelihood
    space = Search(objective, {name: values[name] for name in saved["pinned"]}).space()
    point, curvature = np.array(saved["point"]), np.array(saved["curvature"])
    peak = Peak(point, saved["loglik"], np.reshape(saved["axes"], (len(point), len(point))), curvature, True)
    maximum = Maximum(space, peak, tuple(saved["pinned"]), values, tuple(saved["twins"]))
    decoded = space.decode(point)[0]
    if maximum.may_be_tied or not all(np.isclose(decoded[name], values[name], rtol=1e-9, atol=0) for name in values):
        maximum = maximize(objective, None if saved["pinned"] else values)  # the writer used other coordinates
    return MAXIMIZERS[header["method"]](likelihood, header["seed"], maximum, resamples=header["resamples"])


def _bayes(likelihood: LifeProblem, header: dict[str, Any], arrays: dict[str, Any]) -> BayesFit:
    posterior = Posterior(likelihood, restore(header["defaults"], _TYPES))
    shape = (header["shape"][0], header["shape"][1])
    if header["method"] == "exact":
        return with_seed(posterior, shape, header["seed"])
    saved = arrays[storage.SAMPLE]
    values = dict(zip(header["parameters"], saved["values"], strict=True))
    sample = Sample(
        {name: values[name] for name in posterior.priors}, shape, header["markov"], saved.get("log_weights")
    )
    fit = BayesFit(posterior, header["method"], sample, header["seed"], arrays.get("sample_stats"))
    fit.kernels = header["kernels"]
    return fit
