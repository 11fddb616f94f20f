"""Reads graphs from numpy's and scipy's arrays, and from Matrix Market files."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from peeropt.topologies.files import tabular
from peeropt.topologies.files.raw_graph import Hints, RawEdge, RawGraph, reader_errors
from peeropt.topologies.files.rows import of_values
from peeropt.topologies.topology import TopologyError, check_size


def read(array: Any, hints: Hints) -> RawGraph:
    """Read an adjacency matrix, or a link in each row, or the links' two ends in two rows."""
    if hasattr(array, "tocoo"):
        return _matrix(array.tocoo())
    if array.dtype.names:
        columns = [list(array.dtype.names), *array.tolist()]
        return tabular.read(of_values(columns), hints._replace(form="edges", header=True))
    if array.ndim != 2 or array.dtype.kind not in "biufUS":
        raise TopologyError(f"an array of {array.dtype} and shape {array.shape} is not a graph")
    array = array.astype({"b": int, "S": str}.get(array.dtype.kind, array.dtype))
    height, width = array.shape
    if height == width and array.dtype.kind != "U" and (height > 3 or hints.form == "matrix"):
        from scipy.sparse import coo_array

        return _matrix(coo_array(array.astype(float)))
    if (height, width) == (2, 3) and not hints.form and array.dtype.kind != "f":
        raise TopologyError(
            "this may be two links with weights, or three in columns: give each link a row, and "
            'set topology.format = "edges"'
        )
    array = array.T if height == 2 and width > 3 else array
    form = hints.form or (None if height == width else "edges")
    return tabular.read(
        of_values(filter(None, array.tolist())), hints._replace(form=form, header=False)
    )


def from_archive(arrays: Mapping[str, Any]) -> Any:
    """The array that an .npz holds, alone or as the parts of a sparse matrix."""
    if {"format", "shape", "data"} <= arrays.keys():
        from scipy.sparse import load_npz

        file = io.BytesIO()
        np.savez(file, **arrays)
        file.seek(0)
        with reader_errors("a sparse matrix"):
            check_size(int(max(arrays["shape"])), 0)
            matrix = load_npz(file)
            getattr(matrix, "check_format", lambda: None)()
            return matrix
    if len(arrays) != 1:
        raise TopologyError(f"it holds the arrays {', '.join(arrays)}: save the graph's alone")
    return next(iter(arrays.values()))


def read_matrix_market(text: str, hints: Hints) -> RawGraph:
    from scipy.io import mminfo, mmread

    data = text.strip().encode() + b"\n"
    with reader_errors("Matrix Market"):
        height, width, entries, *_ = mminfo(io.BytesIO(data))
        if not (height and width) or entries > len(data):
            raise TopologyError("it has fewer entries than it promises, or none")
        array = mmread(io.BytesIO(data))
    return read(array, hints._replace(form="matrix" if height == width else None))


def _matrix(matrix: Any) -> RawGraph:
    """Read a sparse matrix, whose entry in row i and column j is a link from i to j."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind == "c":
        raise TopologyError(f"a matrix must be real and square, and this is {matrix.shape}")
    check_size(matrix.shape[0], matrix.nnz / 2)
    matrix = matrix.astype(float)
    matrix.sum_duplicates()
    entries = sorted(
        zip(*(it.tolist() for it in (matrix.row, matrix.col, matrix.data)), strict=True)
    )
    links = [RawEdge(str(i), str(j), {"weight": w}, True) for i, j, w in entries if w]
    return RawGraph({str(i): {} for i in range(matrix.shape[0])}, links, from_matrix=True)
