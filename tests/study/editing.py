"""A user's modules, which a test edits and reloads."""

import importlib
import sys
import textwrap
import uuid

import numpy as np

import pymc_lifetest as lt


class Project:
    """Two modules in a folder: one with `estimate`, and its helpers, which the first calls HELPERS."""

    def __init__(self, folder):
        self.folder, self.name = folder, f"mine_{uuid.uuid4().hex}"

    def write(self, source, helpers=""):
        for name, text in {self.name: source, f"{self.name}_helpers": helpers}.items():
            text = textwrap.dedent(text).replace("HELPERS", f"{self.name}_helpers")
            (self.folder / f"{name}.py").write_text(text, encoding="utf-8")
        importlib.invalidate_caches()

    def load(self, source, helpers=""):
        """Write, import or reload, and build a study of the estimator."""
        self.write(source, helpers)
        for name in (f"{self.name}_helpers", self.name):
            module = importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)
        return study_of(module.estimate)


def study_of(estimator):
    return lt.Study(lt.LifeModel(lt.Exponential), lt.plans.Complete(5), {"rate": 1}, {"mine": estimator})


def estimates(study, n=8, **options):
    return study.run(n, 1, progressbar=False, **options).estimates["estimate"].values.ravel()


def factors(study, n=8, **options):
    """Each replicate's estimate, as a multiple of one over its mean life."""
    return (estimates(study, n, **options) * np.array([study.data(i, 1).time.mean() for i in range(n)])).round(9)
