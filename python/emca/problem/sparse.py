"""Sparse 0/1 matrices, in the compressed-row layout that the C code shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from emca.problem.arrays import Ints, Mask


@dataclass(frozen=True, eq=False)
class SparsePattern:
    """A matrix of zeros and ones.

    Row r has its ones in the columns `columns[starts[r]:starts[r + 1]]`, in rising order.
    """

    starts: NDArray[np.int64]
    columns: NDArray[np.int32]

    @classmethod
    def from_pairs(cls, rows: Ints, columns: Ints, height: int) -> tuple["SparsePattern", Ints]:
        """Return the matrix, and for each entry the position of its pair in the arguments."""
        order = np.argsort(rows.astype(np.int64) << 32 | columns, kind="stable")
        starts = np.concatenate([[0], np.bincount(rows, minlength=height).cumsum()])
        return cls(starts.astype(np.int64), columns[order].astype(np.int32)), order

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, row: int | np.integer) -> NDArray[np.int32]:
        return self.columns[self.span(row)]

    def span(self, row: int | np.integer) -> slice:
        return slice(self.starts[row], self.starts[row + 1])

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def rows(self) -> Ints:
        """Return the row of each entry."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.sizes)

    def count(self, chosen: Mask) -> Ints:
        """Return how many of the chosen columns each row holds."""
        return np.bincount(self.rows[chosen[self.columns]], minlength=len(self))

    def transposed(self, width: int) -> "SparsePattern":
        return SparsePattern.from_pairs(self.columns, self.rows, width)[0]

    def select(self, rows: Ints, new_column: Ints) -> tuple["SparsePattern", Ints]:
        """Return some rows with their columns renumbered, and where each entry came from.

        The new number -1 drops a column.
        """
        new_row = np.full(len(self), -1)
        new_row[rows] = np.arange(len(rows))
        kept = np.flatnonzero((new_column >= 0)[self.columns])
        kept = kept[new_row[self.rows[kept]] >= 0]
        part, order = SparsePattern.from_pairs(
            new_row[self.rows[kept]], new_column[self.columns[kept]], len(rows)
        )
        return part, kept[order]
