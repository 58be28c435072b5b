"""A repeat keeps the censoring, however that depends on what is known of a unit.

The tests here are simulated with NumPy alone, and the right answers come from each unit's true time to leave.
"""

from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy import stats
from support import quiet_fit

import pymc_lifetest as lt

SCALE = 10


@dataclass
class Design:
    """Weibull lives, which `x` shortens by exp(-x). Each row of `looks` has the ages of one unit's inspections."""

    stop: np.ndarray
    entry: np.ndarray | float = 0.0
    x: np.ndarray | None = None
    left_out: dict = field(default_factory=dict)
    looks: np.ndarray | None = None
    shape: float = 2.0

    def hazard(self, age):
        return (age * np.exp(0 if self.x is None else self.x) / SCALE) ** self.shape

    @property
    def chance(self):
        return -np.expm1(self.hazard(self.entry) - self.hazard(self.stop))

    @property
    def sd(self):
        return np.sqrt(self.chance @ (1 - self.chance))

    @property
    def model(self):
        fixed = {"shape": self.shape, "scale": SCALE}
        if self.x is None:
            return lt.LifeModel(lt.Weibull, fixed=fixed)
        return lt.LifeModel(lt.Weibull, stress=lt.LogLinear("x", use=0), fixed=fixed | {"slope": 1})

    def columns(self, rng):
        n = len(self.stop)
        entry = np.broadcast_to(self.entry, n)
        life = ((self.hazard(entry) + rng.exponential(size=n)) / self.hazard(1.0)) ** (1 / self.shape)
        failed = life < self.stop
        stress = self.left_out | ({} if self.x is None else {"x": self.x})
        table = {"time": np.minimum(life, self.stop), "status": np.where(failed, "failed", "censored")}
        if self.looks is not None:
            looks = np.column_stack([entry, np.clip(self.looks, entry[:, None], self.stop[:, None]), self.stop])
            before = looks < life[:, None]
            table = {
                "time": np.where(before, looks, 0).max(axis=1),
                "time_end": np.where(failed, np.where(before, np.inf, looks).min(axis=1), np.nan),
                "status": np.where(failed, "interval", "censored"),
            }
        return table | {"entry": entry, "stress": stress}

    def run(self, rng):
        return lt.LifeData(**self.columns(rng))


def one_look(stop, **rest):
    return Design(stop, looks=stop[:, None], **rest)


def visits(rng, entry, number, **rest):
    """Each unit has a `number` of visits, at gaps of its own, and leaves at the last."""
    looks = entry[:, None] + rng.uniform(1, 5, (len(entry), number.max())).cumsum(axis=1)
    return Design(looks[np.arange(len(entry)), number - 1], entry, looks=looks, **rest)


def designs(rng, n):
    """The designs whose rule the data show exactly, and those whose rule can only be estimated."""
    entry, x, new = rng.uniform(0, 9, n), rng.uniform(-1, 1, n), np.zeros(n)
    level, site, other, third = rng.integers(3, size=n), rng.integers(3, size=n), rng.random(n), rng.random(n)
    windows, dropout, installed = np.array([1.0, 3, 6]), rng.exponential(5, n), rng.uniform(0, 14, n)
    many = rng.integers(max(n // 5, 1), size=n) / n * 5
    exact = {
        "a window": Design(entry + 3, entry),
        "a window, in cohorts": Design(3.0 * level + 3, 3.0 * level),
        "a window, with a covariate": Design(entry + 3, entry, x),
        "an end age": Design(new + 10, entry),
        "a window or an end age": Design(np.minimum(entry + 4, 10), entry),
        "a window for each level": Design(entry + windows[level], entry, level / 3),
        "a window for each site": Design(entry + windows[site], entry, left_out={"site": np.array([*"abc"])[site]}),
        "one end for many small levels": Design(new + 8, x=many),
        "looks from the entry": Design(entry + 3, entry, looks=entry[:, None] + [1, 2]),
        "looks at set ages": Design(new + 10, entry, looks=new[:, None] + [2, 4, 6, 8]),
        "looks at set ages, in a window": Design(entry + 3, entry, looks=new[:, None] + [2, 4, 6, 8, 10]),
        "looks for each level": Design(new + 9, x=level / 3, looks=(2.0 + level[:, None]) * [1, 2, 3, 4]),
        "one look, from 0": one_look(1 + 12 * other),
        "one look, from the entry": one_look(entry + 1 + 4 * other, entry=entry),
    }
    estimated = {
        "windows of any length": Design(entry + 1 + 4 * other, entry),
        "windows of three lengths": Design(entry + windows[site], entry),
        "windows in whole days": Design(entry.round() + 1 + site, entry.round()),
        "a window in rounded ages": Design((entry + np.pi).round(2), entry.round(2)),
        "windows that shorten with the entry": Design(entry + 6 - 0.6 * entry, entry),
        "dropouts in a window": Design(entry + np.minimum(dropout, 3), entry),
        "retirement ages in a window": Design(np.minimum(entry + 5, 9 + 4 * other), entry),
        "a calendar end": Design(14 - installed),
        "a calendar end, with the dates": Design(14 - installed, left_out={"installed": installed}),
        "records between two dates": Design(installed, np.maximum(installed - 4, 0)),
        "an end set by a covariate": Design(8 * np.exp(-x), x=x),
        "an end that turns with a covariate": Design(3 + 9 * x**2, x=x),
        "dropouts that depend on a covariate": Design(2 * dropout * np.exp(-1.5 * x), x=x),
        "a window set by a covariate and the entry": Design(entry + 8 * np.exp(-x) / (1 + entry), entry, x),
        "dropouts in many small levels": Design(2 * dropout, x=many),
        "dropouts between looks": Design(entry + 1 + site, entry, looks=entry[:, None] + [1, 2]),
        "looks for each site": Design(new + 12, looks=(2.0 + site[:, None]) * np.arange(1, 6), left_out={"s": site}),
        "two visits": visits(rng, new, np.full(n, 2)),
        "some visits, of a steep law": visits(rng, new + 5, 1 + site, shape=8),
        "some visits from the entry": visits(rng, entry, 1 + (3 * third).astype(int)),
    }
    return exact, estimated


EXACT, ESTIMATED = map(list, designs(np.random.default_rng(1), 10))


def repeats(design, data, n):
    return quiet_fit(design.model, data, "ml").predictive(n, 1)


def marks(entry, x, ages):
    """Numbers that tell apart the ages of units that differ in their entry or their covariate."""
    return ages + np.e * entry + np.pi * (0 if x is None else x)


def assert_among(found, allowed):
    allowed = np.sort(allowed, axis=None)
    nearest = allowed[np.searchsorted((allowed[1:] + allowed[:-1]) / 2, found)]
    np.testing.assert_allclose(found, nearest, atol=1e-9, rtol=0)


@pytest.mark.parametrize("name", EXACT)
def test_a_rule_that_the_data_show_is_kept_for_every_unit(name):
    rng = np.random.default_rng(1)
    design = designs(rng, 1000)[0][name]
    entry, tables = np.broadcast_to(design.entry, 1000), repeats(design, design.run(rng), 10)
    assert np.mean([x.n_failures for x in tables]) == pytest.approx(design.chance.sum(), abs=4 * design.sd / 10**0.5)
    again = lt.concat(tables)
    times, ends = (marks(again.entry, again.stress.get("x"), ages) for ages in (again.time, again.time_end))
    assert_among(times[again.status == "censored"], marks(entry, design.x, design.stop))
    assert ("failed" in again.status) == (design.looks is None)
    if design.looks is not None:
        looks = marks(entry, design.x, np.vstack([entry, design.looks.T.clip(entry, design.stop), design.stop]))
        assert_among(np.append(times, ends[again.status == "interval"]), looks)


@pytest.mark.parametrize("name", ESTIMATED)
def test_a_rule_that_is_estimated_gives_the_right_number_of_failures(name):
    """The estimate comes from one run of the test, so its error is of the size by which such runs vary."""
    rng = np.random.default_rng(1)
    design = designs(rng, 8000)[1][name]
    tables = repeats(design, design.run(rng), 5)
    assert {x.n_units for x in tables} == {8000}
    assert np.mean([x.n_failures for x in tables]) == pytest.approx(design.chance.sum(), abs=4 * design.sd)


def test_the_predictive_check_of_a_window_expects_the_right_number_of_failures():
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 9, 4000)
    design = Design(entry + 3, entry)
    data = design.run(rng)
    failures = quiet_fit(design.model, data, "ml").predictive_check(25, random_seed=1).loc["failures"]
    assert failures["estimate"] == pytest.approx(design.chance.sum(), abs=4 * design.sd * np.sqrt(np.pi / 2 / 25))


def test_estimates_from_repeats_of_a_window_vary_as_in_the_real_test():
    """For exponential lives the variance of the log of the rate is 1 over the failures expected."""
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 60, 400)
    data = Design(entry + 10, entry, shape=1).run(rng)
    rate = data.n_failures / (data.time - data.entry).sum()
    fit = quiet_fit(lt.LifeModel(lt.Exponential), data, "ml")
    tables = fit.predictive(400, 1)
    log_rates = np.log([x.n_failures / ((x.time - x.entry) @ x.count) for x in tables])
    assert max((x.time - x.entry).max() for x in tables) == pytest.approx(10)
    assert log_rates.var() * 400 * -np.expm1(-10 * rate) == pytest.approx(1, abs=4 * np.sqrt(2 / 400))


@pytest.mark.parametrize("unit", [1e-7, 1 / 3, 3.6e9])
@pytest.mark.parametrize("name", ["a window", "looks from the entry", "dropouts between looks"])
def test_repeats_do_not_depend_on_the_unit_of_time_or_on_rounding(name, unit):
    rng = np.random.default_rng(1)
    exact, estimated = designs(rng, 300)
    design = (exact | estimated)[name]
    columns = design.columns(rng)
    scaled = columns | {key: columns[key] * unit for key in ("time", "time_end", "entry") if key in columns}
    model = lt.LifeModel(lt.Weibull, fixed={"shape": design.shape, "scale": SCALE * unit})
    (plain,) = repeats(design, lt.LifeData(**columns), 1)
    (again,) = quiet_fit(model, lt.LifeData(**scaled), "ml").predictive(1, 1)
    np.testing.assert_array_equal(again.status, plain.status)
    np.testing.assert_allclose(again.time / unit, plain.time, rtol=1e-7)


def test_a_remark_on_the_failures_does_not_decide_how_long_they_are_watched():
    rng = np.random.default_rng(1)
    design = Design(rng.exponential(10, 4000))
    columns = design.columns(rng)
    remarks = {"remark": np.where(columns["status"] == "failed", "cracked", "fine"), "rank": columns["time"]}
    tables = repeats(design, lt.LifeData(**columns | {"stress": remarks}), 5)
    assert np.mean([x.n_failures for x in tables]) == pytest.approx(design.chance.sum(), abs=4 * design.sd)


def test_groups_that_do_not_show_their_end_are_warned_of():
    rng = np.random.default_rng(1)
    design = Design(rng.uniform(3, 25, 300).repeat(5), x=rng.uniform(-1, 1, 300).repeat(5))
    with pytest.warns(lt.LifeTestWarning, match="the last unit failed.*plan.observe"):
        repeats(design, design.run(rng), 1)


def used_units(rng, entry, removals):
    """A progressive test of units that are not new: some survivors leave at each failure."""
    life = Design(entry + 1e9, entry).columns(rng)["time"] - entry
    on_test, watched, status = list(range(len(entry))), life.copy(), np.full(len(entry), "censored")
    for number in removals:
        first = min(on_test, key=life.__getitem__)
        status[first] = "failed"
        on_test.remove(first)
        for _ in range(number):
            watched[on_test.pop(rng.integers(len(on_test)))] = life[first]
    return lt.LifeData(entry + watched, status, entry=entry)


@pytest.mark.parametrize("removals", [[0] * 7 + [12], [5, 0, 0, 4, 0, 0, 0, 3]])
@pytest.mark.parametrize("entry", [np.full(20, 4.0), np.linspace(0, 15, 20)])
def test_a_test_of_used_units_that_stops_at_a_failure_does_so_again(entry, removals):
    rng = np.random.default_rng(1)
    direct = [used_units(rng, entry, removals) for _ in range(200)]
    again = repeats(Design(entry), direct[0], 200)
    assert {(x.n_units, x.n_failures) for x in again} == {(20, 8)}
    for statistic in (lambda x: (x.time - x.entry) @ x.count, lambda x: x.time[x.status == "failed"].mean()):
        assert stats.ks_2samp(list(map(statistic, direct)), list(map(statistic, again))).pvalue > 1e-3


def test_failures_on_the_last_day_of_a_window_did_not_stop_the_test():
    rng = np.random.default_rng(1)
    entry = rng.integers(9, size=200).astype(float)
    design = Design(entry + 3, entry)
    columns = design.columns(rng)
    again = lt.concat(repeats(design, lt.LifeData(**columns | {"time": np.ceil(columns["time"])}), 5))
    np.testing.assert_allclose((again.time - again.entry)[again.status == "censored"], 3)
