"""A fit as one netCDF file.

It has ArviZ's groups, which are for other programs, and these, from which `load` rebuilds the fit:

===========================  ===========================================================================
attribute ``pymc_lifetest``  JSON: the format, the model, the method, warnings, seeds, and an ML estimate
group ``lifetest_data``      the rows; causes and stresses that are not numbers as codes into the JSON
group ``lifetest_sample``    the draws as they were made, with the log weights of an importance sample
===========================  ===========================================================================

Format 2 adds the arrays ``weight`` and ``truncated_at`` to the rows, where the data have them. Format 1 has neither.
"""

import io
import json
import os
from typing import IO, Any

import numpy as np
import pandas as pd

from pymc_lifetest._support.describe import describe
from pymc_lifetest._support.files import PathLike, replacing, resolved, uninterrupted
from pymc_lifetest.data.lifedata import OPTIONAL, LifeData, codes_of, plans_of, time_unit_of, unchecked_data
from pymc_lifetest.errors import DataError

FORMAT = 2
_ATTRIBUTE, _DATA = "pymc_lifetest", "lifetest_data"
SAMPLE = "lifetest_sample"


def write(path: PathLike, header: dict[str, Any], data: LifeData, groups: dict[str, Any]) -> None:
    import xarray as xr

    arrays = {name: getattr(data, name) for name in ("time", "time_end", "count", "entry")} | {"status": codes_of(data)}
    arrays |= {name: getattr(data, name) for name in OPTIONAL if getattr(data, name) is not None}
    labels = {}
    extra = {f"stress_{i}": values for i, values in enumerate(data.stress.values())}
    for name, values in (extra if data.cause is None else extra | {"cause": data.cause}).items():
        if values.dtype == object:
            values, distinct = pd.factorize(values)
            labels[name] = describe(list(distinct))
        arrays[name] = values
    about = {"stress": list(data.stress), "labels": labels, "plans": describe(plans_of(data))}
    about |= {"notes": describe(data.notes), "time_unit": time_unit_of(data)}
    root = xr.Dataset(attrs={_ATTRIBUTE: json.dumps({"format": FORMAT, **header, "data": about})})
    groups = groups | {_DATA: xr.Dataset({name: ("row", values) for name, values in arrays.items()})}
    with replacing(path) as temporary:
        with uninterrupted():
            content = _netcdf(root, groups)
        temporary.write_bytes(content)


def _netcdf(root: Any, groups: dict[str, Any]) -> bytes:
    """The content of a file with this root and these groups.

    It is made in memory, because HDF5 crashes the process after a write to the disk has failed. Older versions of
    xarray's `to_netcdf` cannot write groups to memory, so each goes through a store.
    """
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    memory = io.BytesIO()
    with h5netcdf.File(memory, "w", decode_vlen_strings=True) as file:
        for key, group in [(None, root), *groups.items()]:
            encoding = {name: {"zlib": True, "fletcher32": True} for name, x in group.items() if x.dtype.kind in "fiu"}
            group.dump_to_store(H5NetCDFStore(file, group=key, mode="w"), encoding=encoding)
    return memory.getvalue()


@uninterrupted()
def read(path: PathLike) -> tuple[dict[str, Any], dict[str, dict[str, np.ndarray]]]:
    """The header, and the arrays of the groups that `load` needs."""
    import xarray as xr

    name = repr(os.fspath(path))
    try:
        with open(resolved(path), "rb") as file:
            _require_self_contained(file, name)
            with xr.open_datatree(file, engine="h5netcdf", decode_cf=True) as tree:
                header = json.loads(tree.attrs[_ATTRIBUTE])
                wanted = [key for key in (_DATA, SAMPLE, "sample_stats") if key in tree.children]
                arrays = {key: {str(k): x.to_numpy() for k, x in tree[key].data_vars.items()} for key in wanted}
                newer = header["format"] > FORMAT
    except DataError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise DataError(f"Cannot read {name}: {error.strerror}.") from None
    except Exception as error:  # HDF5 reports damage in ways that have no common type
        raise DataError(
            f"{name} is not a whole file from fit.save: it may be truncated, damaged or of another kind ({error!r}). "
            "Copy it again, or fit and save again."
        ) from None
    if newer:
        raise DataError(
            f"{name} has format {header['format']}, but this version reads up to {FORMAT}. Upgrade pymc-lifetest."
        )
    return header, arrays


def _require_self_contained(file: IO[bytes], name: str) -> None:
    """HDF5 lets a file keep an array, or a whole group, in any other file on the disk."""
    import h5py

    def points_outside(key: str, link: Any) -> str | None:
        if not isinstance(link, h5py.HardLink):
            return key
        item = root[key]
        return key if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual) else None

    with h5py.File(file, "r") as root:
        outside = root.visititems_links(points_outside)
    file.seek(0)
    if outside is not None:
        raise DataError(
            f"{name} has a link or external storage at {outside!r}, which fit.save never writes, and which could "
            "lead into other files. It was not opened. Ask for the file as it was saved."
        )


def data_from(about: dict[str, Any], groups: dict[str, dict[str, np.ndarray]]) -> LifeData:
    """The data, from their part of the header, restored, and the arrays."""
    arrays = dict(groups[_DATA])
    for name, distinct in about["labels"].items():
        arrays[name] = np.array([*distinct, None], dtype=object)[arrays[name]]
    return unchecked_data(
        **{name: arrays.get(name) for name in ("time", "time_end", "count", "entry", "cause", *OPTIONAL)},
        code=arrays["status"],
        stress={name: arrays[f"stress_{i}"] for i, name in enumerate(about["stress"])},
        plans=about["plans"],
        time_unit=about["time_unit"],
        notes=about["notes"],
    )
