"""Every ML fit of the reference file, in that file's own parameters."""

import json

import numpy as np
import pytest
from support import HERE, SHARED, needs_shared

import pymc_lifetest as lt

REFERENCE = json.loads((HERE / "data" / "datasets.json").read_text(encoding="utf-8"))
FAMILIES = {family.__name__.lower(): family for family in lt.families.BUILT_IN}
K = 8.617333262e-5

# For each regressor: our relation, its parameter, the regressor at use, and its coefficient for a parameter of 1.
TERMS = {
    "11605/(temp_c+273.15)": (lt.Arrhenius("temp_c", "C", 10), "activation_energy", 11605 / 283.15, 1 / (11605 * K)),
    "1000/(temp_c+273.2)": (lt.Arrhenius("temp_k", "K", 400), "activation_energy", 1000 / 400, 1 / (1000 * K)),
    "log(voltage_v)": (lt.InversePower("voltage_v", 100), "power", np.log(100), -1),
    "log(voltage_kv)": (lt.InversePower("voltage_kv", 20), "power", np.log(20), -1),
    "temp_c": (lt.LogLinear("temp_c", 130), "slope", 130, -1),
    "voltage_v": (lt.LogLinear("voltage_v", 100), "slope", 100, -1),
}


def their_parameters(case, p):
    if "b" in case["estimates"] and case["dist"] == "gompertz":
        return {"a": p["rate"] / p["shape"], "b": p["shape"]}
    if case["dist"] == "chen":
        return {"lam": p["rate"], "beta": p["shape"]}
    location = p["mu"] if "mu" in p else np.log(p["scale"] if "scale" in p else 1 / p["rate"])
    found = {"mu": location, "a": location, "b0": location, "scale": np.exp(location), "rate": np.exp(-location)}
    found |= {"sigma": p.get("sigma", 1 / p.get("shape", 1)), "shape": p.get("shape"), "b": -np.log(p.get("factor", 1))}
    for i, term in enumerate(case.get("terms", ()), 1):
        relation, name, at_use, unit = TERMS[term]
        found[f"b{i}"] = unit * p.get(f"{name}[{relation.column}]", p.get(name))
        found["b0"] = found["b0"] - at_use * found[f"b{i}"]
    return found | {"log_sigma": np.log(found["sigma"])}


@pytest.mark.parametrize(
    ("name", "key"),
    [
        pytest.param(name, key, marks=() if name in lt.datasets.names() else needs_shared)
        for name, entry in REFERENCE.items()
        for key in entry.get("fits", ())
    ],
)
def test_reference_fit(name, key):
    case = REFERENCE[name]["fits"][key]
    data = lt.datasets.load(name) if name in lt.datasets.names() else lt.read(SHARED / f"data/public/{name}.csv")
    table = data.to_frame().query(case["subset"]) if "subset" in case else data.to_frame()
    if "cause" in case:
        table.loc[table["cause"] != case["cause"], "status"] = "censored"
    stress = [TERMS[term][0] for term in case.get("terms", ())] + [lt.Factor("temp_k")] * (name == "solar_lighting")
    if "temp_c" in table:
        table["temp_k"] = table["temp_c"] + 273.2
    fit = lt.fit(
        lt.LifeModel(FAMILIES[case["dist"].replace("_", "")], stress=stress), lt.read(table), "ml", check=False
    )

    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-5)
    expected = {x: {"estimate": value, "se": case["standard_errors"][x]} for x, value in case["estimates"].items()}
    for quantity, wanted in (expected | case["derived"]).items():
        if asked := case.get("quantiles", {}).get(quantity):
            at = {x.column: asked["temp_c"] + 273.2 * (x.unit == "K") for x in stress}
            row = fit.quantile(asked["p"], at).iloc[0]
        else:
            row = fit.table(lambda p, quantity=quantity: their_parameters(case, p)[quantity]).iloc[0]
        assert row.estimate == pytest.approx(wanted["estimate"], rel=1e-4), quantity
        assert row.sd == pytest.approx(wanted["se"], rel=1e-3), quantity
