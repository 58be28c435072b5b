"""The speed of planning a test."""

import numpy as np
from timing import best_of, heading, require, row

import pymc_lifetest as lt


def planning():
    import surpyval
    from surpyval.test_planning import accelerated_test_plan

    heading("Planning", "Work", "Ours, ms", "Against", "Its time, ms", "Ratio")
    weibull, truth, b10 = lt.LifeModel(lt.Weibull), lt.Weibull(2, 1), lt.Quantile(0.1)
    seconds, best = best_of(lambda: lt.design.removals(weibull, truth, b10, 20, 8, progressbar=False), 3)
    require(len(best.ranking) == 50_388 and np.isclose(best.ranking["value"][0], best.value), "the ranking of schemes")
    tests = [best.design.simulate(truth, seed) for seed in range(1000)]
    theirs = best_of(lambda: [lt.fit(weibull, data, "ml") for data in tests], 1)[0]
    row("Ranking all 50,388 schemes", 1e3 * seconds, "1,000 ML fits", 1e3 * theirs, theirs / seconds)

    glue = lt.LifeModel(lt.Weibull, stress=lt.Arrhenius("temp", "C", use=50))
    values, slope = {"shape": 5 / 3, "scale": 11543, "activation_energy": 0.7265}, 0.7265 * 11604.518
    life = surpyval.life_models.Exponential, {"a": slope, "b": 11543 * np.exp(-slope / 323.15)}
    setting = {"use_stress": 323.15, "high_stress": 393.15, "n": 300, "censor_time": 183}
    for levels in (2, 3):
        seconds, best = best_of(
            lambda k=levels: lt.design.accelerated(glue, values, b10, 300, 183, {"temp": 120}, k), 5
        )
        theirs, plan = best_of(
            lambda k=levels: accelerated_test_plan(surpyval.Weibull, *life, 5 / 3, **setting, levels=k), 5
        )
        require(abs(plan.stresses[0] - 273.15 - best.choice["temp"]) < 0.2, f"{best.choice} against {plan.stresses}")
        row(f"The adhesive plan, {levels} levels", 1e3 * seconds, "SurPyval", 1e3 * theirs, theirs / seconds)
