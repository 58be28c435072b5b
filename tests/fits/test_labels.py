"""Any text serves as a label or a column's name, in every method, ArviZ, a saved fit and the report."""

import re

import numpy as np
import pytest
from support import HERE, quiet_fit

import pymc_lifetest as lt
from pymc_lifetest.plots import fonts

PIECES = [
    "I/O",
    "/",
    "a",
    "b",
    " ",
    ", ",
    "[",
    "]",
    "<b>",
    "$x^$",
    "\\",
    "{}",
    "%s",
    "\x1b[2J",
    "\0",
    "\n",
    "é",
    "磨",
    "'",
    '"',
    ".",
]
NAMES = ["sample", "hdi", "metric", "chain", "rate", "method", "summary", "quantile", "observation", "cause_", "weight"]
pytestmark = pytest.mark.filterwarnings("ignore::pymc_lifetest.LifeTestWarning")


def labelled(rng, column=None):
    texts = [f"{i}{''.join(rng.choice(np.array(PIECES, object), 3))}z" for i in range(5)]
    column, causes, levels = column or texts[0], texts[1:3], texts[3:]
    prior = lt.Prior("Gamma", alpha=2, beta=1)
    model = lt.LifeModel(
        lt.Exponential, stress=lt.PerLevel(column, "rate", levels[0]), causes=causes, priors={"rate": prior}
    )
    return model, lt.LifeData(
        rng.exponential(size=24), cause=causes * 12, stress={column: levels[:1] * 12 + levels[1:] * 12}
    )


@pytest.mark.parametrize(
    ("seed", "method"), list(enumerate(["ml", "exact", "importance", "metropolis", "metropolis", "nuts"]))
)
def test_arbitrary_labels(seed, method, tmp_path):
    import arviz as az

    fit = quiet_fit(*labelled(np.random.default_rng(seed)), method, **({} if method == "ml" else {"draws": 100}))
    fit.save(tmp_path / "fit.nc")
    again = lt.load(tmp_path / "fit.nc")
    assert again.data == fit.data and again.summary().equals(fit.summary())
    if method != "ml":
        assert len(az.summary(fit.idata)) == len(az.summary(az.from_netcdf(tmp_path / "fit.nc"))) == 4
    if seed < 2:
        again.report(tmp_path / "page.html", title="a\x07b")
        page = (tmp_path / "page.html").read_text(encoding="utf-8")
        assert not re.search("[\0-\x09\x0b-\x1f]|<b>", page) and "could not be drawn" not in page


@pytest.mark.parametrize("column", NAMES)
def test_a_column_may_have_a_name_that_arviz_uses(column):
    import arviz as az

    data = lt.LifeData(np.arange(1.0, 13), stress={column: ["a", "b", "c"] * 4})
    idata = quiet_fit(lt.LifeModel(lt.Exponential, stress=lt.Factor(column, "a")), data, "importance", draws=100).idata
    assert len(az.summary(idata)) == 3 and az.extract(idata, var_names="factor").shape == (2, 400)
    assert az.hdi(idata)["factor"].shape == (2, 2)


def test_labels_get_a_font_that_has_them_or_a_warning(tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    text = Figure().text(0, 0, "\N{CIRCLED LATIN CAPITAL LETTER A}")  # matplotlib has it in STIX, and not in DejaVu
    assert not fonts.use_fonts(text) and len(text.get_fontfamily()) == 2
    monkeypatch.setattr(fonts, "_family_with", lambda _: None)
    model = lt.LifeModel(lt.Weibull, stress=lt.Factor("供应商", "甲公司"))
    with pytest.warns(lt.LifeTestWarning, match="No installed font"):
        quiet_fit(model, lt.read(HERE / "data" / "layouts" / "cjk.csv"), "ml").report(tmp_path / "page.html")
