"""The report. It needs the plots, which lie above `Fit`, so it hands `Fit` its writer."""

from pymc_lifetest.report import page
from pymc_lifetest.results import Fit

Fit._write_report = staticmethod(page.write)
