"""What the five scripts share: options, running a study, and setting our values beside the published ones."""

import argparse
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from verdicts import KEYS, KINDS, Computed, judged

import pymc_lifetest as lt

SEED = 1
PAPERS = {
    "exponentiated_gamma_palt": "[Rabie et al. (2021): exponentiated gamma, partially accelerated]",
    "exponential_step_stress": "[Nagy et al. (2022): exponential, step-stress]",
    "gompertz_competing_risks": "[Alghamdi (2021): Gompertz, competing risks]",
    "chen_bathtub": "[Zhang, Liu and Gui (2021): Chen's bathtub law]",
    "igled_progressive": "[Mahmoud, Ghazal and Radwan (2022): IGLED, progressive censoring]",
}


def gamma(shape, rate, lower=None):
    return lt.Prior("Gamma", alpha=shape, beta=rate, lower=lower)


class Cells:
    """The values that one computation, right or mistaken, gives for published cells."""

    def __init__(self, replicates, paper_replicates):
        self.values, self._share = {}, replicates / paper_replicates

    def add(self, table, setting, estimator, target, measure, value, mcse=0.0, simulated=False, slack=0.0):
        """One cell. A simulated one has the paper's Monte Carlo error too, taken from our spread.

        `slack` is any other error, as of a value that is derived from rounded ones.
        """
        spread = mcse * np.sqrt(1 + simulated * self._share)
        self.values[str(table), setting, estimator, target, measure] = Computed(value, mcse, spread, slack)

    def add_rows(self, table, setting, rows, measures):
        """The cells of a study's summary, indexed by estimator and target."""
        for (estimator, target), row in rows.iterrows():
            for measure in measures:
                self.add(table, setting, estimator, target, measure, row[measure], row[f"{measure}_mcse"], True)


class Comparison(Cells):
    """Collects our value for every published cell of one paper, and what explains the others."""

    def __init__(self, script, replicates, paper_replicates=None):
        parser = argparse.ArgumentParser(description="Recompute the paper's tables and figures.")
        parser.add_argument("--quick", action="store_true", help="a few replicates, written to build/ and not the card")
        parser.add_argument("--checkpoint", type=Path, metavar="FOLDER", help="save the studies here, and resume")
        options = parser.parse_args()
        self.folder, self.quick, self.checkpoint = Path(script).resolve().parent, options.quick, options.checkpoint
        self.out = self.folder.parents[1] / "build" / self.folder.name if self.quick else self.folder
        self.out.mkdir(parents=True, exist_ok=True)
        self.paper_replicates, self.replicates = paper_replicates or replicates, 3 if self.quick else replicates
        super().__init__(self.replicates, self.paper_replicates)
        self._published = pd.read_csv(self.folder / "published.csv", dtype=str).set_index(KEYS)["published"]
        self.printed = self._published.astype(float).to_dict()
        self._mistakes, self._impossible, self._uncheckable = {}, {}, {}
        self.claims, self.notes, self.remarks = [], [], []
        warnings.simplefilter("ignore", lt.LifeTestWarning)  # the card reports their counts

    def study(self, name, build, most=np.inf, **settings):
        """The result of a grid of studies, with `most` replicates at most."""
        replicates = min(self.replicates, most)
        path = self.checkpoint and self.checkpoint / f"{self.folder.name}-{name}.npz"
        result = lt.StudyGrid(build, **settings).run(replicates, SEED, checkpoint=path)
        summary = result.summary()
        for (estimator, target), rows in summary.groupby(["estimator", "target"], sort=False):
            for count, what in ((rows["failed"].sum(), "estimate"), (rows["no_interval"].sum(), "interval")):
                if count:
                    self.notes.append(f"{estimator}, {target}: {count:,} of {replicates * len(rows):,} had no {what}")
        return result

    def mistake(self, name, replicates=None):
        """The cells of a computation with a mistake in it."""
        return self._mistakes.setdefault(name, Cells(replicates or self.replicates, self.paper_replicates))

    def cells(self, **wanted):
        """The keys of the published cells that have one of these values in each of these parts."""
        return [key for key in self.printed if all(key[KEYS.index(part)] in x for part, x in wanted.items())]

    def impossible(self, reason, keys):
        """Cells that contradict each other, or the paper's own statements."""
        self._impossible |= dict.fromkeys(keys, reason)

    def uncheckable(self, reason, keys):
        """Cells for which the paper does not settle a right value."""
        self._uncheckable |= dict.fromkeys(keys, reason)

    def check_mse_against_bias(self, truth):
        """No estimator's MSE is below its squared bias."""
        for key in self.cells(measure=["mean"]):
            other = (*key[:4], "mse")
            if self.printed[other] < (abs(self.printed[key] - truth[key[3]]) - 1e-4) ** 2 - 1e-4:
                self.impossible("The MSE is below the squared bias", [key, other])

    def claim(self, statement, holds):
        """One of the paper's conclusions, with whether it holds in each case that bears on it."""
        holds = np.ravel(np.asarray(holds, dtype=bool))
        verdict = "survives" if holds.mean() >= 0.95 else "fails" if holds.mean() <= 0.5 else "holds in part"
        self.claims.append([statement, f"{holds.sum()} of {len(holds)}", verdict])

    def figure(self, rows, columns):
        figure = Figure(figsize=(3.3 * columns, 2.6 * rows), layout="constrained")
        return figure, figure.subplots(rows, columns, squeeze=False).ravel()

    def save(self, figure, name):
        figure.savefig(self.out / f"{name}.png", dpi=70, metadata={"Software": None})

    def finish(self):
        """Write comparison.csv, the results into the card, and the table of all five papers."""
        if missing := [key for key in self.printed if key not in self.values]:
            raise SystemExit(f"These published cells were not computed: {missing}")
        mistakes = {name: cells.values for name, cells in self._mistakes.items()}
        table, given = judged(self._published, self.values, mistakes, self._impossible, self._uncheckable)
        table.to_csv(self.out / "comparison.csv", index=False, float_format="%.6g")
        counts = pd.crosstab(table["kind"], table["table"]).reindex(
            KINDS, columns=table["table"].unique(), fill_value=0
        )
        reasons = table[table["kind"].isin(KINDS[2:4])].groupby(["kind", "reason"], sort=False).size()
        parts = [
            f"From {self.replicates:,} replicates a setting. [Every cell](comparison.csv), by [kind](../README.md):",
            _markdown(["Table", *counts, "All"], [[x.capitalize(), *row, sum(row)] for x, row in counts.iterrows()]),
            _markdown(["The mistake, run beside ours", "Gives the printed value in"], given),
            _markdown(["Kind", "Why", "Cells"], [[x.capitalize(), why, n] for (x, why), n in reasons.items()]),
            _markdown(["The paper's conclusion", "Holds in", "Verdict"], self.claims),
            *self.remarks,
            "Replicates left out of an average: " + "; ".join(self.notes) + "." if self.notes else "",
        ]
        text = "\n\n".join(filter(None, parts))
        print(f"\n{self.folder.name}\n{text}")
        _rewrite(self.folder / "README.md", self.out / "README.md", text)
        if not self.quick:
            _rewrite(self.folder.parent / "README.md", self.folder.parent / "README.md", _overview(self.folder.parent))


def _markdown(header, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]]) if rows else ""


def _rewrite(source, target, text):
    card = source.read_text(encoding="utf-8")
    card = re.sub(r"(?s)(?<=<!-- results -->\n).*(?=<!-- end -->)", lambda _: text + "\n", card)
    target.write_text(card, encoding="utf-8")


def _overview(folder):
    rows = []
    for name, title in PAPERS.items():
        kinds = list(pd.read_csv(folder / name / "comparison.csv").get("kind", []))
        rows.append([f"{title}({name}/README.md)", *(f"{x:,}" for x in (len(kinds), *map(kinds.count, KINDS)))])
    return _markdown(["Paper", "Cells", *(kind.capitalize() for kind in KINDS)], rows)


def column(summary, measure, estimator):
    """One estimator's values of a measure, by setting and target."""
    return summary[measure].xs(estimator, level="estimator")
