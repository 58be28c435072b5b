"""Published life data that come with the package."""

from pathlib import Path
from typing import NamedTuple

from pymc_lifetest._support.arguments import choice
from pymc_lifetest.data import LifeData, Steps
from pymc_lifetest.reader.reading import read

__all__ = ["describe", "load", "names", "path"]


class _Entry(NamedTuple):
    about: str
    source: str
    profile: Steps | None = None


_CATALOGUE = {
    "aarset": _Entry(
        "Lives of 50 devices with a bathtub hazard; complete.",
        "Aarset (1987), IEEE Transactions on Reliability R-36, 106-108",
    ),
    "appliances": _Entry(
        "Thousands of cycles to failure of 60 electrical appliances; complete.",
        "Lawless (2003), Statistical Models and Methods for Lifetime Data, as listed by Zhang, Liu and Gui (2021)",
    ),
    "device_a": _Entry(
        "Hours to failure of 165 devices at 10, 40, 60 and 80 C; stopped at 5,000 hours.",
        "Hooper and Amster (1990), in Handbook of Statistical Methods for Engineers and Scientists; "
        "Meeker and Escobar (1998), Statistical Methods for Reliability Data",
    ),
    "fluid_progressive": _Entry(
        "Minutes to breakdown of an insulating fluid at 34 kV, with artificial progressive withdrawals.",
        "Nelson's insulating-fluid data; the sample is usually credited to Viveros and Balakrishnan (1994), "
        "which has not been checked",
    ),
    "gompertz_two_causes": _Entry(
        "Simulated lives of 30 units in use and 30 accelerated, with two causes of failure; complete.",
        "Alghamdi (2021), Tables 3 and 4",
    ),
    "rainfall": _Entry(
        "Average monthly rainfall in the state of Sao Paulo over 56 years, treated as lifetimes; complete.",
        "Singh, Singh and Yadav (2015), Journal of Data Science 13, 551-568, as listed by Rabie et al. (2021)",
    ),
    "resin_bonds": _Entry(
        "Hours to failure of gold-aluminium bonds at 213 and 231 C; complete.",
        "Nelson (1990), Accelerated Testing, as modified by Mahmoud, Ghazal and Radwan (2022)",
    ),
    "solar_lighting": _Entry(
        "Hundreds of hours to failure of 35 solar lights, with two causes; 293 K, raised to 353 K at time 5.",
        "Han and Kundu, IEEE Transactions on Reliability 64(1), 31-43",
        Steps("temp_k", levels=[293, 353], changes=[5]),
    ),
    "vinyl_chloride": _Entry(
        "Vinyl chloride in 34 monitoring wells, in mg/l, treated as lifetimes; complete.",
        "Bhaumik, Kapur and Gibbons (2009), Technometrics 51, 326-334, as listed by Nagy et al. (2022)",
    ),
}


def names() -> list[str]:
    """The names of the data sets.

    Returns
    -------
    list of str
        The names.

    Examples
    --------
    >>> "device_a" in lt.datasets.names()
    True
    """
    return list(_CATALOGUE)


def path(name: str) -> Path:
    """The CSV file of a data set.

    Parameters
    ----------
    name
        The name of a data set, from `names`.

    Returns
    -------
    Path
        The file.

    Examples
    --------
    >>> found = lt.datasets.path("device_a")
    """
    return Path(__file__).with_name(f"{choice('The data set', name, _CATALOGUE)}.csv")


def load(name: str) -> LifeData:
    """A data set, with its stress profile if it has one.

    Parameters
    ----------
    name
        The name of a data set, from `names`.

    Returns
    -------
    LifeData
        The data.

    Examples
    --------
    >>> found = lt.datasets.load("device_a")
    """
    return read(path(name), profile=_CATALOGUE[name].profile)


def describe(name: str) -> str:
    """What a data set holds, and its source.

    Parameters
    ----------
    name
        The name of a data set, from `names`.

    Returns
    -------
    str
        A few sentences.

    Examples
    --------
    >>> found = lt.datasets.describe("device_a")
    """
    entry = _CATALOGUE[choice("The data set", name, _CATALOGUE)]
    return f"{entry.about} Source: {entry.source}."
