"""Adjacency matrices: Matrix Market files, and SciPy's sparse matrices, saved or in memory."""

from __future__ import annotations

import io
import re
from itertools import islice
from typing import Any, NamedTuple

from scipy import sparse
from scipy.io import mmread

from centra_spark.errors import InputError
from centra_spark.read.edges import Edges, check_size, consecutive_ids
from centra_spark.read.options import Options
from centra_spark.read.text.delimiter import is_comment
from centra_spark.read.text.file import Block, TextFile
from centra_spark.read.values import fill_values
from centra_spark.words import first_line, quoted

_BANNER = re.compile(
    r"\s*%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(pattern|integer|real|double|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\s*"
)
_REAL = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf|infinity))"
_VALUES = {
    "pattern": [],
    "integer": [r"[-+]?\d+"],
    "real": [_REAL],
    "double": [_REAL],
    "complex": [_REAL, _REAL],
}


class Header(NamedTuple):
    storage: str
    field: str
    symmetry: str
    line: int  # of the sizes
    nodes: int
    entries: int


def read_matrix_market(file: TextFile, options: Options) -> Edges:
    header = _read_header(file)
    has_weights = header.field not in ("pattern", "complex")
    matrix = _read_entries(file, header)

    def locate(entry: int) -> str:
        if header.storage == "array":
            return f"{file.name}, entry ({matrix.row[entry] + 1}, {matrix.col[entry] + 1})"
        lines = (line for line, text in file.filled_lines() if not is_comment(text))
        return file.at(next(islice(lines, entry + 1, None)))

    how = ["Matrix Market", header.symmetry, *file.describe()]
    ids = consecutive_ids(1, header.nodes)
    edges = Edges(ids, matrix.row, matrix.col, how, directed=header.symmetry == "general")
    fill_values(edges, options, {"weight": matrix.data} if has_weights else {}, file.name, locate)
    return edges


def read_npz(file: TextFile, options: Options) -> Edges:
    data = io.BytesIO(file.whole(growth=4))
    try:
        file.packing.check_zip_fits(data)
        data.seek(0)
        matrix = sparse.load_npz(data)  # which never unpickles
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # SciPy's loops trust the indices
    except InputError:
        raise
    except Exception as error:  # a damaged archive raises whatever it happens to
        reason = re.sub(r"<_io[^>]*> ", "", first_line(error))
        raise InputError(
            f"{file.name}: can't read it as SciPy's .npz ({reason}). "
            "Save a sparse matrix with scipy.sparse.save_npz."
        ) from None
    return _from_sparse(file.name, matrix, ["SciPy's adjacency matrix", *file.describe()], options)


def read_sparse_matrix(matrix: Any, options: Options) -> Edges:
    options.allow_only("", "SciPy matrix", "a matrix")
    return _from_sparse("SciPy matrix", matrix, ["adjacency matrix"], options)


def _from_sparse(where: str, matrix: Any, how: list[str], options: Options) -> Edges:
    check_size(where, _order_of_square(where, matrix.shape), matrix.nnz)
    entries = matrix.tocoo()
    # A stored zero is no edge. Asked for as a length it is one, unless it only fills a block.
    kept = (entries.data != 0) | (options.weight is not None and matrix.format != "bsr")
    tails, heads, values = entries.row[kept], entries.col[kept], entries.data[kept]
    edges = Edges(consecutive_ids(0, matrix.shape[0]), tails, heads, how)
    if not kept.all():
        edges.notes.append(f"stored zeros left out: {len(kept) - len(tails):,}")

    def locate(entry: int) -> str:
        return f"{where}, entry ({tails[entry]}, {heads[entry]})"

    has_weights = matrix.dtype.kind in "iuf" and (options.values or (values != 1).any())
    fill_values(edges, options, {"weight": values} if has_weights else {}, where, locate)
    return edges


def _order_of_square(where: str, shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{where}: the matrix is {' × '.join(map(str, shape))}, and an adjacency matrix is "
            "square. Give its rows and columns the same nodes."
        )
    return shape[0]


def _read_header(file: TextFile) -> Header:
    lines = file.filled_lines()
    line, text = next(lines, (1, ""))
    if not (banner := _BANNER.fullmatch(text.lower())):
        raise InputError(
            f"{file.at(line)}: a Matrix Market file starts with a line such as "
            '"%%MatrixMarket matrix coordinate pattern general". Add it, or pass another --format.'
        )
    storage, field, symmetry = banner.groups()
    line, text = next((found for found in lines if not is_comment(found[1])), (line + 1, ""))
    words = text.split()
    expected = 3 if storage == "coordinate" else 2
    if len(words) != expected or not all(re.fullmatch("[0-9]{1,30}", word) for word in words):
        raise InputError(
            f"{file.at(line)}: {quoted(text)} should be the {expected} numbers that give the "
            "matrix's size. Fix the line."
        )
    sizes = tuple(map(int, words))
    nodes = _order_of_square(file.at(line), sizes[:2])
    stored = {"general": nodes, "skew-symmetric": (nodes - 1) / 2}.get(symmetry, (nodes + 1) / 2)
    entries = sizes[2] if storage == "coordinate" else round(nodes * stored)
    check_size(file.at(line), nodes, entries)
    return Header(storage, field, symmetry, line, nodes, entries)


def _read_entries(file: TextFile, header: Header) -> Any:
    """Read the listed entries as a sparse matrix, without mirroring a symmetric one."""
    listed = header.storage == "coordinate"
    text = io.BytesIO()
    symmetry = "general" if listed else header.symmetry
    text.write(f"%%MatrixMarket matrix {header.storage} {header.field} {symmetry}\n".encode())
    text.write(b"%\n" * (header.line - 2))  # keeps SciPy's line numbers true
    sizes = (header.nodes, header.nodes, header.entries)[: 2 + listed]
    text.write(" ".join(map(str, sizes)).encode() + b"\n")
    found = 0
    for block in file.blocks():
        data, count = _checked_rows(file, block.from_line(header.line + 1), header)
        text.write(data)
        found += count
    if found != header.entries:
        raise InputError(
            f"{file.at(header.line)}: the header declares {header.entries:,} entries, but there "
            f"are {found:,}. Check that the file is complete, or fix the header."
        )
    text.seek(0)
    try:
        matrix = sparse.coo_matrix(mmread(text))
    except (ValueError, OverflowError) as error:
        line, reason = re.findall(r"(?:Line (\d+): )?(.+)", first_line(error))[0]
        where = file.at(line) if line else file.name
        raise InputError(f"{where}: {reason[0].lower()}{reason[1:]}. Fix the file.") from None
    return matrix if symmetry == "general" else sparse.tril(matrix)


def _checked_rows(file: TextFile, block: Block, header: Header) -> tuple[bytes, int]:
    """Check a block's entries, and return them and their count. SciPy would read "1,5" as 1."""
    fields = [r"\d+"] * (2 if header.storage == "coordinate" else 0) + _VALUES[header.field]
    entry = r"[ \t]+".join(fields).encode()
    data = block.data
    if b"%" in data:
        data = re.sub(rb"(?m)^[ \t]*%.*", b"", data)
    if wrong := re.search(rb"\n(?![ \t]*(?:%s[ \t]*)?(?:\n|\Z))(.*)" % entry, b"\n" + data):
        line = Block(block.line, data).line_at(wrong.start())
        raise InputError(
            f"{file.at(line)}: {quoted(wrong[1].decode())} is no entry of a matrix that is "
            f'declared "{header.storage} {header.field}". Fix the row, or the first line.'
        )
    blank = len(re.findall(rb"\n[ \t]*(?=\n)", b"\n" + data))
    return data, data.count(b"\n") - blank
