"""What a likelihood inside PyMC would leave out of the data. No fit follows it, so no later check would notice."""

from collections.abc import Iterable

from pymc_lifetest._support.arguments import listing
from pymc_lifetest.data.columns import CENSORED
from pymc_lifetest.data.lifedata import LifeData, codes_of, level_groups
from pymc_lifetest.data.profiles import Profile
from pymc_lifetest.errors import DataError, warn


def check_one_law_a_row(data: LifeData, differs_by_row: bool) -> None:
    """Refuse a profile. Warn of causes, and of levels that share one law, since those may be pooled on purpose."""
    for column in data.stress:
        if profile := _profile_in(data, column):
            raise DataError(
                f"{column!r} follows the profile {profile}, but censored_likelihood gives each row one law for "
                "its whole life, and would ignore the changes of stress. State the relation in "
                "lt.LifeModel(family, stress=...), and build on its to_pymc(data, native=True). If this stress has "
                f"no effect, {_leaving_out(column)}."
            )
    if len(causes := _causes_of_failure(data)) > 1:
        warn(
            f"The failures have the causes {listing(causes)}, but censored_likelihood has one law, and treats "
            "them all alike. For competing causes, build on lt.LifeModel(family, causes=...).to_pymc(data, "
            f"native=True). For the time to a failure of any cause, {_leaving_out('cause')}."
        )
    for column in () if differs_by_row else data.stress:
        if (levels := len(level_groups(data, [column]))) > 1:
            warn(
                f"{column!r} has {levels:,} levels, but every parameter is a scalar, so censored_likelihood "
                f"pools them. Give a parameter one value for each row, computed from data.stress[{column!r}]. If the "
                f"mix of levels is what you want, {_leaving_out(column)}."
            )


def warn_of_unused_profiles(data: LifeData, used: Iterable[str]) -> None:
    """Warn of each profile in a column other than the `used` ones."""
    stated = [data.stress[column] for column in used]
    for column, values in data.stress.items():
        if not any(values is each for each in stated) and (profile := _profile_in(data, column)):
            warn(
                f"{column!r} follows the profile {profile}, but the model has no relation for it, so the PyMC model "
                "ignores the changes of stress. State one in lt.LifeModel(family, stress=...). If this stress has no "
                f"effect, {_leaving_out(column)}."
            )


def _profile_in(data: LifeData, column: str) -> Profile | None:
    values = data.stress[column]
    if values.dtype != object:
        return None
    return next((value for value in values[data.count > 0] if isinstance(value, Profile)), None)


def _causes_of_failure(data: LifeData) -> list[str]:
    if data.cause is None:
        return []
    return sorted(set(data.cause[(codes_of(data) != CENSORED) & (data.count > 0)]) - {None})


def _leaving_out(column: str) -> str:
    return f"leave the column out, with lt.read(data.to_frame(), ignore={column!r})"
