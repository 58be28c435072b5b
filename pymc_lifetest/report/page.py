"""One self-contained HTML page about a fit."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pymc_lifetest._support.advice import Gravity, digest, gravity_of
from pymc_lifetest._support.arguments import printable
from pymc_lifetest._support.files import PathLike, replacing
from pymc_lifetest.errors import collecting
from pymc_lifetest.fits.base import Fit
from pymc_lifetest.fits.tables import EXACT
from pymc_lifetest.model.spec import title_of
from pymc_lifetest.report import headline, tables, verdicts
from pymc_lifetest.report.answers import answers
from pymc_lifetest.report.cautions import cautions
from pymc_lifetest.report.figures import pictures
from pymc_lifetest.report.question import Question
from pymc_lifetest.report.wording import counted, expected_count, heading, unit_after, written

_MOST_ROWS = 200
_METHODS = {
    "ml": "maximum likelihood",
    "mps": "maximum product of spacings",
    "nuts": "Bayesian inference (NUTS)",
    "importance": "Bayesian inference (importance sampling)",
    "metropolis": "Bayesian inference (Metropolis-within-Gibbs)",
    "exact": "Bayesian inference (the exact posterior)",
}


def write(
    fit: Fit, path: PathLike, question: Question, title: str, spell: Callable[[str], str] = str, check: bool = True
) -> None:
    """`spell` puts a message in the reader's terms. Without `check`, the page says that no assumption was tested."""
    with replacing(path) as temporary:
        page = _template().render(title=title, **_contents(fit, question, spell, check))
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _contents(fit: Fit, question: Question, spell: Callable[[str], str], check: bool) -> dict[str, Any]:
    asked = question.quantiles, question.times, question.prob, question.interval, question.side
    found = answers(fit, *asked, question.at, question.mean_life)
    with collecting() as doubts:
        forecast, causes = tables.forecast(fit, question), tables.causes(fit, question)
        cards = headline.cards(fit, found, question, forecast)
    assumptions = verdicts.rows(fit, spell) if check else []
    failed = [row for row in assumptions if row.verdict == "failed"]
    # Exact tables drop the warnings about a prior, but a forecast still rests on it.
    warnings = digest(map(spell, [*found.warnings, *doubts, *(() if forecast is None else fit.warnings)]))
    misread = [text for text in warnings if gravity_of(text) is Gravity.MISREAD]
    beside_the_headline = [*misread, *(row.message for row in failed)]
    return {
        "fit": fit,
        "question": question,
        "found": found,
        "size": f"{counted(fit.data.n_units, 'unit')}, {counted(fit.data.n_failures, 'failure')}",
        "model_title": title_of(fit.model),
        "method": _METHODS[fit.method],
        "unit": unit_after(fit.data),
        "is_exact": found.interval == EXACT,
        "cards": cards,
        "estimates": tables.estimates(fit, found, question.side),
        "forecast": forecast,
        "period": heading("Time from now", fit.data),
        "causes": causes,
        "assumptions": assumptions,
        "misread": misread,
        "failed": failed,
        "tally": verdicts.tally(assumptions),
        "warnings": [text for text in warnings if text not in beside_the_headline],
        "cautions": cautions(fit, found, question),
        "levels": tables.levels(fit),
        "rows": tables.first_rows(fit.data, _MOST_ROWS),
        "figures": pictures(fit, found, question),
    }


def _template() -> Any:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined, finalize=_harmless
    )
    environment.filters |= {"number": written, "exact": partial(written, digits=10), "count": expected_count}
    return environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))


def _harmless(value: Any) -> Any:
    """What the page shows, with control characters spelled out. Markup is the template's own."""
    return value if hasattr(value, "__html__") else printable(value)
