"""What is known of a table while it is being read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymc_lifetest.data.columns import CENSORED, FAILED
from pymc_lifetest.data.names import stem, words
from pymc_lifetest.reader import headers
from pymc_lifetest.reader.cells import Column
from pymc_lifetest.reader.statuses import fates
from pymc_lifetest.reader.table import Table

MOST_JUDGED = 200  # leftover columns. A table with more has them as measurements
MOST_COMPARED = 12  # columns that are tried in pairs
Fields = dict[str, Any]


@dataclass(frozen=True)
class Options:
    """The arguments of `read` that say how cells become numbers."""

    decimal: str | None
    as_of: Any
    dayfirst: bool | None
    time_unit: str | None
    resolution: float | None
    drop: bool
    survivors_at: tuple[float, ...] | None


@dataclass
class Reading:
    """A table on its way to `LifeData`.

    `roles` holds the header for each role, `stated` the roles that the user chose, and `stress` the columns that
    need no judging. `meanings` gives statuses to codes. `doubts` become warnings if the reading succeeds.
    """

    table: Table
    roles: dict[str, str]
    stress: list[str]
    failed: Any = None
    meanings: dict[str, int] = field(default_factory=dict)
    stated: frozenset[str] = frozenset()
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def __getitem__(self, role: str) -> Column:
        return self.table.columns[self.roles[role]]

    def has(self, *roles: str) -> bool:
        """Whether any of these roles has a column."""
        return any(role in self.roles for role in roles)

    def ends_are_optional(self) -> bool:
        """Whether the bounds have the headers of `LifeData`, under which a row with no end is a failure."""
        return [words(self.roles.get(role)) for role in ("time", "time_end")] == ["time", "time end"]

    def survivors_bound(self) -> str | None:
        """The role of the bound that also gives the survivors' times, if one does."""
        header = self.roles.get("survivor_time")
        return next((role for role in ("time", "time_end") if header and self.roles.get(role) == header), None)

    def statuses(self) -> np.ndarray:
        """What the status column says of each row."""
        name, meanings = stem(self.roles["status"]), self.meanings
        if self.roles["status"] == self.roles.get("cause"):
            return fates(self["status"], self.failed, meanings, others=FAILED)
        if self.failed is None and name in headers.ONE_IS_FAILED | headers.ONE_IS_CENSORED:
            one, zero = (FAILED, CENSORED) if name in headers.ONE_IS_FAILED else (CENSORED, FAILED)
            meanings = {"1": one, "0": zero} | meanings
        return fates(self["status"], self.failed, meanings)

    def leftovers(self) -> list[Column]:
        """The columns that nothing accounts for yet."""
        taken = {*self.roles.values(), *self.stress}
        return [column for header, column in self.table.columns.items() if header not in taken]

    def remedies(self) -> list[dict[str, Any]]:
        """All the arguments that the doubts so far offer."""
        return [remedy for doubt in self.doubts for remedy in getattr(doubt, "remedies", ())]

    def rest(self) -> list[str]:
        return [column.header for column in self.leftovers()]
