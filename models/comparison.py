"""What the five scripts share: options, running a study, and setting our values beside the published ones."""

import argparse
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pymc_lifetest as lt

KEYS = ["table", "setting", "estimator", "target", "measure"]
SEED = 1
ERRORS = 4  # Monte Carlo errors within which a cell agrees


def gamma(shape, rate):
    return lt.Prior("Gamma", alpha=shape, beta=rate)


class Comparison:
    """Collects our value for every published cell of one paper."""

    def __init__(self, script, replicates):
        parser = argparse.ArgumentParser(description="Recompute the paper's tables and figures.")
        parser.add_argument("--quick", action="store_true", help="a few replicates, written to build/ and not the card")
        parser.add_argument("--checkpoint", type=Path, metavar="FOLDER", help="save the studies here, and resume")
        options = parser.parse_args()
        self.folder, self.quick, self.checkpoint = Path(script).resolve().parent, options.quick, options.checkpoint
        self.out = self.folder.parents[1] / "build" / self.folder.name if self.quick else self.folder
        self.out.mkdir(parents=True, exist_ok=True)
        self.paper_replicates, self.replicates = replicates, 3 if self.quick else replicates
        self.cells, self.claims, self.notes = [], [], []
        warnings.simplefilter("ignore", lt.LifeTestWarning)  # the card reports their counts

    def study(self, name, build, **settings):
        """The result of a grid of studies."""
        path = self.checkpoint and self.checkpoint / f"{self.folder.name}-{name}.npz"
        result = lt.StudyGrid(build, **settings).run(self.replicates, SEED, checkpoint=path)
        counts = result.summary()[["failed", "no_interval"]]
        for (estimator, target), row in counts.groupby(["estimator", "target"], sort=False).sum().iterrows():
            total = self.replicates * len(result.estimates["setting"])
            self.notes += [f"{estimator}, {target}: {row.failed} of {total:,} had no estimate"] * bool(row.failed)
            self.notes += [f"{estimator}, {target}: {row.no_interval} of {total:,} had no interval"] * bool(
                row.no_interval
            )
        return result

    def add(self, table, setting, estimator, target, measure, value, mcse=0.0, simulated=False):
        """One cell. A simulated one has the paper's Monte Carlo error too, taken from our spread."""
        spread = mcse * np.sqrt(1 + simulated * self.replicates / self.paper_replicates)
        self.cells.append([str(table), setting, estimator, target, measure, value, mcse, spread])

    def add_rows(self, table, setting, rows, measures):
        """The cells of a study's summary, indexed by estimator and target."""
        for (estimator, target), row in rows.iterrows():
            for measure in measures:
                self.add(table, setting, estimator, target, measure, row[measure], row[f"{measure}_mcse"], True)

    def claim(self, statement, holds):
        """One of the paper's conclusions, with whether it holds in each case that bears on it."""
        holds = np.ravel(np.asarray(holds, dtype=bool))
        verdict = "survives" if holds.mean() >= 0.95 else "fails" if holds.mean() <= 0.5 else "holds in part"
        self.claims.append(f"| {statement} | {holds.sum()} of {len(holds)} | {verdict} |")

    def figure(self, rows, columns):
        figure = Figure(figsize=(3.3 * columns, 2.6 * rows), layout="constrained")
        return figure, figure.subplots(rows, columns, squeeze=False).ravel()

    def save(self, figure, name):
        figure.savefig(self.out / f"{name}.png", dpi=70, metadata={"Software": None})

    def finish(self):
        """Write comparison.csv, and the results into the card."""
        published = pd.read_csv(self.folder / "published.csv", dtype=str)
        ours = pd.DataFrame(self.cells, columns=[*KEYS, "ours", "mcse", "spread"])
        table = published.merge(ours, on=KEYS, how="left", validate="one_to_one", indicator=True)
        if (missing := table.pop("_merge") != "both").any():
            raise SystemExit(f"These published cells were not computed:\n{table[missing]}")
        rounding = 10.0 ** -table["published"].str.partition(".")[2].str.len()
        table["agrees"] = (table["ours"] - table["published"].astype(float)).abs() <= ERRORS * table.pop(
            "spread"
        ) + rounding
        table["mcse"] = table["mcse"].map("{:.2g}".format)
        table.to_csv(self.out / "comparison.csv", index=False, float_format="%.6g")
        counts = table.groupby("table", sort=False)["agrees"].agg(["sum", "size"])
        lines = [
            f"With {self.replicates:,} replicates a cell, {table['agrees'].sum():,} of the {len(table):,} published "
            f"values agree and {(~table['agrees']).sum():,} do not ([all of them](comparison.csv)).\n",
            "| Table | " + " | ".join(counts.index) + " |",
            "|---" * (len(counts) + 1) + "|",
            "| Agree | " + " | ".join(map(str, counts["sum"])) + " |",
            "| Do not | " + " | ".join(map(str, counts["size"] - counts["sum"])) + " |\n",
            "| The paper's conclusion | Holds in | Verdict |\n|---|---|---|",
            *self.claims,
        ]
        if self.notes:
            lines.append("\nReplicates left out of an average: " + "; ".join(self.notes) + ".")
        text = "\n".join(lines)
        print(f"\n{self.folder.name}\n{text}")
        card = (self.folder / "README.md").read_text()
        (self.out / "README.md").write_text(
            re.sub(r"(?s)(?<=<!-- results -->\n).*(?=<!-- end -->)", lambda _: text + "\n", card)
        )


def column(summary, measure, estimator):
    """One estimator's values of a measure, by setting and target."""
    return summary[measure].xs(estimator, level="estimator")
