"""Imports point down the floors of the package, and in no circle."""

import ast
import graphlib
from pathlib import Path

import pymc_lifetest as lt

ROOT = Path(lt.__file__).parent
FLOORS = [
    {"__init__", "cli"},
    {"report"},
    {"plots"},
    {"zoo"},
    {"design", "study"},
    {"fits"},
    {"checks"},
    {"lifetimes"},
    {"estimators"},
    {"bayes"},
    {"ml"},
    {"graph"},
    {"targets"},
    {"problem"},
    {"model"},
    {"stress", "plans", "datasets"},
    {"reader"},
    {"families", "data"},
    {"math", "errors", "_numerics", "_support"},
]
# Each is one import inside a method: `Fit.report`, `LifeModel.to_pymc` and `Family.to_pymc`.
CONVENIENCES = {
    ("fits.base", "report.page"),
    ("model.spec", "lifetimes.pymc_models"),
    ("families.base", "graph.custom_dist"),
}
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in ROOT.rglob("*.py")
}


def imported(tree):
    """The dotted name of each thing that a module imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def module_of(name):
    """The module of ours that holds a dotted name."""
    parts = name.split(".")[1:]
    candidates = [".".join(each) for each in (parts, [*parts, "__init__"], parts[:-1], [*parts[:-1], "__init__"])]
    return next(each for each in candidates if each in TREES)


IMPORTS = {(own, module_of(x)) for own, tree in TREES.items() for x in imported(tree) if x.startswith("pymc_lifetest")}


def floor(module):
    return next(i for i, names in enumerate(FLOORS) if module.split(".")[0] in names)


def test_imports_point_down():
    assert {(own, other) for own, other in IMPORTS if floor(other) < floor(own)} == CONVENIENCES


def test_there_is_no_circle_inside_a_folder_or_between_folders():
    modules, folders = graphlib.TopologicalSorter(), graphlib.TopologicalSorter()
    for own, other in IMPORTS - CONVENIENCES:
        modules.add(own, other)
        if own.split(".")[0] != other.split(".")[0]:
            folders.add(own.split(".")[0], other.split(".")[0])
    assert len(list(modules.static_order())) > 100 and len(list(folders.static_order())) > 15


def test_pymc_is_imported_by_the_graph_and_three_modules_alone():
    users = {own for own, tree in TREES.items() if any(name.split(".")[0] == "pymc" for name in imported(tree))}
    assert {own for own in users if not own.startswith("graph.")} == {
        "bayes.steps",
        "lifetimes.pymc_models",
        "lifetimes.potential",
    }


def test_inference_and_the_tables_know_nothing_of_life_data():
    general = ("problem", "targets", "graph", "ml", "bayes", "estimators", "fits.tables", "checks.loo")
    of_lives = ("lifetimes", "data.lifedata", "data.columns", "data.__init__", "plans", "reader", "stress")
    assert not {(own, other) for own, other in IMPORTS if own.startswith(general) and other.startswith(of_lives)}


def test_no_module_patches_another_on_import():
    for own, tree in TREES.items():
        names = {name.rpartition(".")[2] for name in imported(tree)}
        targets = [target for node in tree.body if isinstance(node, ast.Assign) for target in node.targets]
        assert not [x for x in targets if isinstance(x, ast.Attribute) and ast.unparse(x.value) in names], own
