"""The report, also in a browser, and how objects show in Jupyter."""

import os
import shutil

import numpy as np
import papers
import pytest
from support import hard, quiet_fit

import pymc_lifetest as lt

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
COLUMN, LEVEL = "<script>document.title='ran'</script>", "<img src=x onerror=document.title='ran'>"


@pytest.fixture(scope="module")
def marked_up():
    data = lt.LifeData(np.arange(1, 13), stress={COLUMN: ["a", LEVEL] * 6})
    return quiet_fit(lt.LifeModel(lt.Weibull, stress=lt.Factor(COLUMN, use=LEVEL)), data, "importance", draws=250)


def test_the_answer_comes_first(tmp_path):
    lt.fit(*papers.device_a(), "ml", 7).report(tmp_path / "a.html", times=10_000)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    order = ["R(10000)", "60,540", "extrapolated from 40 to 80", "time from", "data:image/png", "0.6279", "Seed: 7"]
    assert sorted(order, key=page.index) == order and "could not be drawn" not in page


def test_an_answer_that_does_not_exist_is_a_warning(tmp_path):
    model = lt.LifeModel(lt.with_defective_fraction(lt.Weibull))
    lt.fit(model, hard("defective_fraction"), "ml").report(tmp_path / "a.html", quantiles=[0.001, 0.1])
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "B0.1 life" in page and "only the defective fraction" in page


def test_names_stay_text_in_jupyter(marked_up):
    for thing in (marked_up, marked_up.data, marked_up.model):
        html = thing._repr_html_()
        assert "&lt;script&gt;" in html and "<script" not in html and "<img" not in html


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("LIFETEST_NEEDS_BROWSER"), reason="Chromium is not installed")
def test_in_a_browser_it_loads_nothing_and_names_stay_text(marked_up, tmp_path):
    from playwright.sync_api import sync_playwright

    marked_up.report(path := tmp_path / "a.html", title=COLUMN)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        # Without the page's own policy, which would hide a request or a script that should not be there.
        page, requests = browser.new_page(bypass_csp=True, offline=True, viewport={"width": 360, "height": 700}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert page.title() == COLUMN and page.locator("script").count() == 0
        assert page.get_by_role("columnheader", name=COLUMN).first.is_visible() and LEVEL in page.inner_text("body")
        assert page.evaluate("document.images.length > 5 && [...document.images].every(x => x.naturalWidth > 500)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
