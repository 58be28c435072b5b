"""`LifeModel`: the statement of a model, before it meets any data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pymc_lifetest._support import html
from pymc_lifetest._support.advice import Advice, Pass
from pymc_lifetest._support.arguments import listing, number, set_fields
from pymc_lifetest.data.columns import label
from pymc_lifetest.data.lifedata import LifeData
from pymc_lifetest.errors import DataError
from pymc_lifetest.families.base import Family
from pymc_lifetest.families.traits import require_family, traits
from pymc_lifetest.model.priors import Prior
from pymc_lifetest.stress.base import Acceleration, Stress
from pymc_lifetest.stress.categorical import PerLevel, freed_by
from pymc_lifetest.stress.relation import Interaction


@dataclass(frozen=True, init=False, repr=False)
class LifeModel:
    """A family, the way stress acts on it, the causes of failure, and what is known of the parameters.

    Parameters
    ----------
    family
        A family such as `Weibull`, or a dict from cause to family. Its parameters are those at the
        use level of the stress.
    stress
        One relation or a list, whose factors multiply.
    causes
        The names of independent competing causes. Each has its own parameters, such as ``rate[1]``.
    shared
        Parameters that all causes have in common.
    priors
        A `Prior` for a parameter (``"rate"``, meaning each of its entries) or one entry (``"rate[1]"``).
        ``"B10"``, or ``lt.Quantile(0.1)``, puts one on that life in use, in place of the scale's.
        The others get weak defaults, which a fit shows. Maximum likelihood ignores priors.
    fixed
        Values at which parameters are held, named in the same way.

    Examples
    --------
    >>> model = lt.LifeModel(lt.Lognormal, stress=lt.Arrhenius("temp_c", unit="C", use=10))
    """

    family: type[Family] | Mapping[str, type[Family]]
    stress: tuple[Stress | Interaction, ...]
    causes: tuple[str, ...] | None
    shared: tuple[str, ...]
    priors: Mapping[str, Prior]
    fixed: Mapping[str, float]

    def __init__(
        self,
        family: type[Family] | Mapping[Any, type[Family]],
        *,
        stress: Stress | Sequence[Stress | Interaction] | None = None,
        causes: Sequence[Any] | None = None,
        shared: Sequence[str] = (),
        priors: Mapping[Any, Prior] | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        if isinstance(family, Mapping):
            names = _cause_names(list(family))
            if causes is not None and _cause_names(causes) != names:
                raise DataError(f"causes is {causes!r}, but the families are for {listing(names)}. Leave causes out.")
            family, causes = (
                {name: require_family(f) for name, f in zip(names, family.values(), strict=True)},
                names,
            )
        else:
            family, causes = require_family(family), None if causes is None else _cause_names(causes)
        set_fields(
            self,
            family=family,
            stress=_relations(stress),
            causes=causes,
            shared=(shared,) if isinstance(shared, str) else tuple(shared),
            priors=prior_entries(priors),
            fixed={key: number(f"fixed[{key!r}]", value) for key, value in entries("fixed", fixed).items()},
        )
        self._check_names()

    def _check_names(self) -> None:
        own = list(dict.fromkeys(name for family in families_of(self).values() for name in traits(family)))
        added = [relation.parameter for relation in self.stress if isinstance(relation, Acceleration | Interaction)]
        if clash := set(own) & set(added):
            raise DataError(
                f"The family and a stress relation both have a parameter {clash.pop()!r}. Rename the family's."
            )
        per_level = [name for relation in self.stress if isinstance(relation, PerLevel) for name in freed_by(relation)]
        known = own + list(dict.fromkeys(added))
        for argument, names, allowed in (
            ("PerLevel", per_level, own),
            ("shared", self.shared, known),
            ("priors", [key.partition("[")[0] for key in self.priors if quantile_of(key) is None], known),
            ("fixed", [key.partition("[")[0] for key in self.fixed], known),
        ):
            if unknown := [name for name in names if name not in allowed]:
                raise DataError(f"{argument} names {unknown[0]!r}, but the parameters are {listing(allowed)}.")
        if len(set(per_level)) < len(per_level):
            raise DataError("A parameter is in two PerLevel relations. Combine their columns into one.")
        if self.shared and self.causes is None:
            raise DataError(
                Advice(
                    "shared names parameters that causes have in common, but there are no causes. Add ",
                    Pass(causes=...),
                    ".",
                )
            )
        for key, prior in self.priors.items():
            if not isinstance(prior, Prior):
                raise DataError(
                    f"priors[{key!r}] is {prior!r}, but must be a Prior, such as lt.Prior('Gamma', alpha=1, beta=5)."
                )
            if key in self.fixed:
                raise DataError(f"{key!r} is both fixed and given a prior. Choose one.")

    def replace(self, **changes: Any) -> "LifeModel":
        """A copy with some arguments replaced, as in ``model.replace(family=lt.Weibull)``.

        Parameters
        ----------
        **changes
            Any arguments of `LifeModel`.

        Returns
        -------
        LifeModel
            The copy.

        Examples
        --------
        >>> other = model.replace(family=lt.Weibull)
        """
        arguments = {name: getattr(self, name) for name in ("family", "stress", "causes", "shared", "priors", "fixed")}
        if unknown := set(changes) - set(arguments):
            raise DataError(f"replace was given {unknown.pop()!r}, but a model has {listing(arguments)}.")
        return LifeModel(**(arguments | changes))

    def to_pymc(self, data: LifeData, native: bool = False) -> Any:
        """The posterior as a `pm.Model`, for `pm.sample`.

        The model is always a new one. Inside an open `pm.Model` this adds nothing to that model, and warns.

        Parameters
        ----------
        data
            The life data.
        native
            If True, each parameter is a free variable with its prior, and the data are an observed variable, ``time``,
            with a log-likelihood for each unit. A draw of it is a repeat of the test, censored as the data were.
            Use this form to build on, and for PyMC's predictive sampling. If False, the one free variable,
            ``coordinates``, is nearly standard normal, which samples far better; the prior and the likelihood are
            then potentials.

        Returns
        -------
        pymc.Model
            The model.

        Examples
        --------
        >>> with model.to_pymc(data):
        ...     step = lt.MetropolisWithinGibbs()
        >>> variables = model.to_pymc(data, native=True).free_RVs
        """
        from pymc_lifetest.lifetimes.pymc_models import model_of

        return model_of(self, data, native)

    def __hash__(self) -> int:
        return hash((tuple(families_of(self).items()), self.stress, self.shared))

    def _repr_html_(self) -> str:
        rows = {
            "Family": [
                f"{family.__name__}({', '.join(traits(family))})" + ("" if cause is None else f" for cause {cause}")
                for cause, family in families_of(self).items()
            ]
        }
        rows |= {"Stress": list(map(repr, self.stress)), "Shared": list(self.shared)}
        rows["Fixed"] = [f"{name} = {value:g}" for name, value in self.fixed.items()]
        rows["Prior"] = [f"{name} ~ {prior}" for name, prior in self.priors.items()] or ["the defaults"]
        table = pd.DataFrame([(part, text) for part, texts in rows.items() for text in texts], columns=["part", ""])
        return html.card("LifeModel", table.set_index("part"))

    def __repr__(self) -> str:
        if isinstance(self.family, Mapping):
            parts = ["{" + ", ".join(f"{cause!r}: {family.__name__}" for cause, family in self.family.items()) + "}"]
        else:
            parts = [self.family.__name__] + ([f"causes={list(self.causes)}"] if self.causes else [])
        parts += [f"stress={self.stress[0] if len(self.stress) == 1 else list(self.stress)}"] if self.stress else []
        parts += [f"{name}={value}" for name in ("shared", "priors", "fixed") if (value := getattr(self, name))]
        return f"LifeModel({', '.join(parts)})"


def entry_name(base: str, index: Sequence[str]) -> str:
    """The name of one entry of a parameter, as ArviZ prints it."""
    return f"{base}[{', '.join(index)}]" if index else base


def entries(argument: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """A copy of a mapping from names of parameters."""
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise DataError(f"{argument} is {given!r}, but must be a dict whose keys are names of parameters.")
    return dict(given or {})


def prior_entries(given: Any) -> dict[str, Any]:
    """As `entries`, with a `Quantile` among the keys turned into its name, such as B10."""

    def name(key: Any) -> Any:
        plain = isinstance(getattr(key, "p", None), float) and key.at is None and key.cause is None
        return f"B{100 * key.p:.12g}" if plain else key

    return entries("priors", {name(key): x for key, x in given.items()} if isinstance(given, Mapping) else given)


def quantile_of(key: str) -> float | None:
    """The fraction that a name such as B10 stands for."""
    match = re.fullmatch(r"B(\d+(\.\d+)?(e-\d+)?)", key)
    return float(match[1]) / 100 if match and 0 < float(match[1]) < 100 else None


def _cause_names(causes: Any) -> tuple[str, ...]:
    names = () if isinstance(causes, str) or not hasattr(causes, "__iter__") else tuple(map(label, causes))
    if not names or len(set(names)) < len(names):
        raise DataError(f"causes is {causes!r}, but must be a list of distinct names, such as ['wear', 'surge'].")
    return names


def _relations(stress: Any) -> tuple[Stress | Interaction, ...]:
    relations = () if stress is None else tuple(stress) if isinstance(stress, list | tuple) else (stress,)
    for relation in relations:
        if not isinstance(relation, Stress | Interaction):
            raise DataError(
                f"stress holds {relation!r}, but must hold relations, such as lt.Arrhenius('temp_c', unit='C')."
            )
        if isinstance(relation, Interaction) and not (relation.first in relations and relation.second in relations):
            raise DataError(
                "An interaction needs both its relations beside it, as in stress=[a, b, lt.Interaction(a, b)]."
            )
    kinds = [(r.parameter, frozenset(columns_of(r))) for r in relations if isinstance(r, Acceleration | Interaction)]
    if len(set(kinds)) < len(kinds):
        raise DataError(
            "stress has the same kind of relation twice for one column. Drop one or, for a relation of your own, "
            "give its coefficient another name with the class attribute `parameter`."
        )
    plain = [relation for relation in relations if isinstance(relation, Stress)]
    for column in {relation.column for relation in plain}:
        if len(uses := {label(r.use) for r in plain if r.column == column and r.use is not None}) > 1:
            raise DataError(f"{column!r} has the use levels {listing(sorted(uses))}, but can have only one.")
    return relations


def title_of(model: LifeModel) -> str:
    """A short name: the family and the relations."""
    families = " and ".join(dict.fromkeys(family.__name__ for family in families_of(model).values()))
    return " + ".join([families, *(f"{type(each).__name__}({', '.join(columns_of(each))})" for each in model.stress)])


def families_of(model: LifeModel) -> dict[str | None, type[Family]]:
    """The family of each cause. A model without causes has the one cause None."""
    if isinstance(model.family, Mapping):
        return dict(model.family.items())
    return dict.fromkeys(model.causes or (None,), model.family)


def columns_of(*relations: Stress | Interaction) -> list[str]:
    """The stress columns that some relations read, once each."""
    parts = [part for x in relations for part in ((x.first, x.second) if isinstance(x, Interaction) else (x,))]
    return list(dict.fromkeys(part.column for part in parts))
