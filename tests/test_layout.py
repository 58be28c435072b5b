"""Imports point down the floors of the package, never up."""

import ast
from pathlib import Path

import pymc_lifetest as lt

FLOORS = [
    {"__init__", "cli"},
    {"report"},
    {"plots"},
    {"zoo"},
    {"study"},
    {"inference"},
    {"results"},
    {"model"},
    {"stress", "plans", "datasets"},
    {"families", "data"},
]


def floor(name):
    return next((i for i, names in enumerate(FLOORS) if name in names), len(FLOORS))


def test_imports_point_down():
    root, upward, seen = Path(lt.__file__).parent, [], 0
    for path in root.rglob("*.py"):
        own = floor(path.relative_to(root).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for parts in ((prefix + alias.name).split(".") for alias in node.names):
                    if parts[0] == "pymc_lifetest":
                        seen += 1
                        upward += [(path.name, parts)] if floor([*parts, "__init__"][1]) < own else []
    assert seen > 100 and not upward
