"""Open Matrix (OMX) files: HDF5 with matrices under /data, and their zones under /lookup."""

from typing import Any

import numpy as np

from centra_spark.errors import InputError
from centra_spark.read.edges import reading_as
from centra_spark.read.roles import guess
from centra_spark.read.side_tables.common import table_of
from centra_spark.read.tables import Table
from centra_spark.read.text.file import TextFile
from centra_spark.words import quoted


def omx_table(file: TextFile, name: str | None) -> Table | None:
    """Read a matrix as a list of trips. `name` is MATRIX or MATRIX#LOOKUP. None if it is no OMX."""
    if not next(file.chunks(), b"").startswith(b"\x89HDF\r\n"):
        return None
    with reading_as(file.name, "OMX", "Reinstall h5py"):
        import h5py
    matrix, _, lookup = (name or "").partition("#")
    with reading_as(file.name, "OMX", "Check that it is complete"), h5py.File(file.path) as store:
        matrix = _chosen(store["data"], matrix, "matrices", file.name)
        cells, lookups = np.asarray(store["data"][matrix], np.float64), store.get("lookup", {})
        missing = store["data"][matrix].attrs.get("NA")
        if missing is not None and np.asarray(missing).dtype.kind in "iuf":
            cells[cells == np.ravel(missing)[0]] = 0
        ids, guesses = [], []
        for axis, size in enumerate(cells.shape):
            fitting = {
                key: one
                for key, one in lookups.items()
                if one.shape == (size,) and np.ravel(one.attrs.get("DIM", axis))[0] == axis
            }
            if fitting or lookup:
                ids.append(fitting[_chosen(fitting, lookup, "lookups", f"{file.name}#{matrix}")][:])
            else:
                ids.append(np.arange(1, size + 1))
                guesses = [
                    guess("trips", "the matrix's zones count from 1", "a lookup in the file")
                ]
        rows, columns = np.nonzero(np.nan_to_num(cells, posinf=np.inf))
        ids = [np.char.decode(one.astype(bytes)) if one.dtype.kind in "SO" else one for one in ids]
    ends = ids[0][rows], ids[1][columns]
    origins, destinations = (one.tolist() if one.dtype.kind == "U" else one for one in ends)
    return table_of(
        file.name,
        {"origin": origins, "destination": destinations, "trips": cells[rows, columns]},
        lambda at: f"{file.name}#{matrix}, row {rows[at] + 1}, column {columns[at] + 1}",
        guesses,
    )


def _chosen(group: Any, name: str, plural: str, where: str) -> str:
    names = [key for key in group if not name or key.casefold() == name.casefold()]
    if len(names) != 1:
        listed = ", ".join(map(quoted, list(group)[:30]))
        raise InputError(f"{where}: its {plural} are {listed}. Name one, as in {where}#NAME.")
    return str(names[0])
