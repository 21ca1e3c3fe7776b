"""Sparse matrices over GF(2). Their rows are sorted and hold only ones."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array


def parity_matrix(
    rows: NDArray[np.integer], columns: NDArray[np.integer], *, shape: tuple[int, int]
) -> csr_array:
    """The matrix with a one wherever (row, column) is listed an odd number of times."""
    return _mod_2(csr_array((np.ones(len(rows), dtype=np.uint8), (rows, columns)), shape=shape))


def parity_product(left: csr_array, right: csr_array) -> csr_array:
    """The matrix product, mod 2."""
    return _mod_2(left @ right)


def distinct_rows(matrix: csr_array) -> tuple[csr_array, NDArray[np.int64]]:
    """The distinct rows, and the place of each row among them. An empty row is always first."""
    lengths = np.diff(matrix.indptr)
    order = np.argsort(lengths, kind="stable")
    places = np.zeros(len(lengths), dtype=np.int64)
    examples = [np.zeros(0, dtype=np.int64)]
    count = 1
    for rows in np.split(order, np.flatnonzero(np.diff(lengths[order], prepend=0)))[1:]:
        entries = matrix.indices[matrix.indptr[rows, None] + np.arange(lengths[rows[0]])]
        keys = entries.astype(">u4").view(f"V{4 * entries.shape[1]}").ravel()
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        places[rows] = count + inverse
        examples.append(rows[first])
        count += len(first)
    kept = matrix[np.concatenate(examples)]
    indptr = np.concatenate([[0], kept.indptr])
    return csr_array((kept.data, kept.indices, indptr), shape=(count, matrix.shape[1])), places


def _mod_2(matrix: csr_array) -> csr_array:
    # Sums of uint8 wrap at 256, which keeps their parity.
    matrix.data &= 1
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix
