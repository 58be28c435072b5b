"""Every difference between PyMC 5 with ArviZ 0.x and PyMC 6 with ArviZ 1. Inside, results are plain Datasets."""

from collections.abc import Mapping
from typing import Any


def inference_data(groups: Mapping[str, Any]) -> Any:
    """Datasets wrapped as the installed ArviZ wants them."""
    import arviz as az
    import xarray as xr

    if int(az.__version__.split(".")[0]) == 0:
        return az.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def group(idata: Any, name: str) -> Any:
    """One group of a sampler's result, as a Dataset."""
    found = idata[name]
    return found.to_dataset() if hasattr(found, "children") else found
