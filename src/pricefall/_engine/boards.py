"""A large market's bids, dense or sparse, behind the few operations that solving it needs."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pricefall._engine import extremes, paths, scans, sparse_paths
from pricefall._engine.jit import compiled
from pricefall._engine.lanes import LANES
from pricefall._engine.sides import Side
from pricefall._engine.sparse_paths import Edges, Heap
from pricefall._engine.threads import in_chunks
from pricefall._numbers import Array

Admit = Callable[[Array, int], tuple[int, int]]
"""Admits listed rows within a budget of values read; returns how many, and the budget left."""

_CHUNK = 2**20
"""Values in a piece of a pass: worth a thread, and quick enough for Ctrl-C."""


class Board:
    """What both kinds share. ``bottom`` is below every gain; ``dtype`` is the shares'."""

    def __init__(self, bids: Any, values: Array, bottom: Any, dtype: Any, threads: int) -> None:
        self.bids, self.values, self.size = bids, values, values.size
        self.bottom, self.dtype, self.threads = bottom, dtype, threads
        # Integers past the range of floats are scaled down for the warm start.
        self.shift = max(bottom.bit_length() - 512, 0) if dtype.hasobject else 0

    @cached_property
    def whole(self) -> bool:
        """Whether the values look whole, in which case the shares must be whole too."""
        sample = self.values[:: len(self.values) // (8 if self.values.ndim == 2 else 1000) + 1]
        return self.dtype.kind != "f" or bool((sample == np.floor(sample)).all())

    def floats(self, numbers: Array) -> Array:
        """Return numbers as the warm start counts them."""
        return np.asarray(numbers / 2**self.shift if self.shift else numbers, np.float64)

    def exact(self, floats: Array) -> Array:
        """Return the warm start's shares as the exact method counts them."""
        if self.dtype.hasobject:
            return np.array([round(share) << self.shift for share in floats.tolist()], object)
        return (np.round(floats) if self.whole else floats).astype(self.dtype)

    def call(self, function: Any, *arguments: Any) -> Any:
        """Run a kernel on the bids."""
        return (function if self.dtype.hasobject else compiled(function))(self.bids, *arguments)

    def _row_best(
        self, function: Any, which: Array, share: Array, width: int
    ) -> tuple[Array, Array]:
        best, where = np.empty(len(which), self.dtype), np.empty(len(which), np.int64)

        def some(a: int, b: int) -> None:
            self.call(function, which[a:b], share, self.bottom, best[a:b], where[a:b])

        in_chunks(some, len(which), _CHUNK // width + 1, self.threads)
        return best, where


class Dense(Board):
    """A table in C order, or the transpose of one."""

    def __init__(self, values: Array, bottom: Any, dtype: Any, threads: int) -> None:
        super().__init__(values, values, bottom, dtype, threads)

    @property
    def flipped(self) -> "Dense":
        """The same bids with rows and columns exchanged."""
        return Dense(self.bids.T, self.bottom, self.dtype, self.threads)

    def row_best(self, which: Array, share: Array) -> tuple[Array, Array]:
        """Return the best gain of each listed row, and its column."""
        return self._row_best(scans.row_best, which, share, self.bids.shape[1])

    def column_best(self, which: Array, share: Array, low: Any) -> tuple[Array, bool, bool]:
        """Return each column's best gain over the listed rows, and `scans.column_best`'s news."""
        width, parts = self.bids.shape[1], {}

        def some(a: int, b: int) -> None:
            best = np.full(width, self.bottom, self.dtype)
            parts[a] = best, *self.call(scans.column_best, which[a:b], share, low, best)

        in_chunks(some, len(which), max(_CHUNK // width, 64), self.threads)
        bests, high, finite = zip(*parts.values(), strict=True)
        return np.maximum.reduce(bests), all(high), all(finite)

    def best_free(self, which: Array, columns: Side) -> Array:
        """Return the best gain of each listed row among the unmatched columns."""
        free = columns.partner < 0
        if self.bids.flags.c_contiguous:
            return self.row_best(which, _closed(columns, self.bottom))[0]
        return self.flipped.column_best(np.flatnonzero(free), columns.floor, self.bottom)[0][which]

    def restate(self, rows: Side, columns: Side) -> None:
        """Give each row what its column leaves of their value, or its floor."""
        held = np.flatnonzero(rows.partner >= 0)
        rows.share[:] = rows.floor
        rows.share[held] = self.bids[held, rows.partner[held]] - columns.share[rows.partner[held]]

    def take_free(self, which: Array, best: Array, where: Array, rows: Side, columns: Side) -> None:
        """Match each listed row that has its best gain in a free column."""
        self.call(paths.take_free, which, best, where, rows, columns, self._search(0))

    def admission(self, rows: Side, columns: Side, rounding: Any) -> Admit:
        """Return a function that admits rows."""
        search = self._search(rounding)
        return lambda which, budget: self.call(
            paths.admit_some, which, rows, columns, search, budget
        )

    def squeeze(self, held: Array, least: Array, rows: Side, columns: Side) -> None:
        """Lower the matched rows' shares as far as still clears, and not below ``least``."""
        queue = extremes.Queue(held, rows.share[held], least, self.bottom)
        counts = len(held), len(held)
        while counts[0]:
            counts = self.call(extremes.squeeze, rows, columns, queue, *counts)

    def _search(self, rounding: Any) -> paths.Search:
        blocks, depth = -(-self.bids.shape[1] // LANES), min(self.bids.shape) + 2
        offer, free = np.empty(blocks * LANES, self.dtype), np.empty(blocks, np.int64)
        tree, (kept, base, paid) = np.empty(depth, np.int64), np.empty((3, depth), self.dtype)
        rounding = self.dtype.type(rounding)
        return paths.Search(offer, free, tree, kept, base, paid, self.bottom, rounding)


class Sparse(Board):
    """Lists of bids by row."""

    def __init__(self, edges: Edges, width: int, bottom: Any, threads: int) -> None:
        super().__init__(edges, edges.value, bottom, edges.value.dtype, threads)
        self.width = width

    @cached_property
    def flipped(self) -> "Sparse":
        """The same bids with rows and columns exchanged."""
        starts, column, value = self.bids
        edges = Edges(
            np.zeros(self.width + 2, np.int64), np.empty_like(column), np.empty_like(value)
        )
        self.call(sparse_paths.transpose, edges)
        edges = frozen(edges._replace(starts=edges.starts[:-1]))
        return Sparse(edges, len(starts) - 1, self.bottom, self.threads)

    def row_best(self, which: Array, share: Array) -> tuple[Array, Array]:
        """Return the best gain of each listed row, and its column."""
        width = 4 * self.size // len(self.bids.starts) + 4
        return self._row_best(sparse_paths.row_best, which, share, width)

    def best_free(self, which: Array, columns: Side) -> Array:
        """Return the best gain of each listed row among the unmatched columns."""
        return self.row_best(which, _closed(columns, self.bottom))[0]

    def restate(self, rows: Side, columns: Side) -> None:
        """Give each row what its column leaves of their value, or its floor."""
        self.call(sparse_paths.restate, rows, columns, self.bottom)

    def admission(self, rows: Side, columns: Side, rounding: Any) -> Admit:
        """Return a function that admits rows."""
        offer = np.full(self.width, self.bottom, self.dtype)
        via, touched = np.zeros(self.width, np.int32), np.empty(self.width + 1, np.int32)
        rounding = self.dtype.type(rounding)
        search = sparse_paths.Search(offer, via, touched, self._heap(), self.bottom, rounding)
        admit = sparse_paths.admit_some
        return lambda which, budget: self.call(admit, which, rows, columns, search, budget)

    def squeeze(self, held: Array, least: Array, rows: Side, columns: Side) -> None:
        """Lower the matched rows' shares as far as still clears, and not below ``least``."""
        heap, size, key = self._heap(), len(held), least - rows.share[held]
        order = np.argsort(-key, kind="stable")
        heap.key[:size], heap.item[:size] = key[order], held[order]
        needs, settled = rows.floor.copy(), rows.partner < 0
        needs[held] = least
        while size:
            size = self.flipped.call(
                sparse_paths.squeeze, rows, columns, needs, settled, heap, size
            )

    def _heap(self) -> Heap:
        room = self.size + len(self.bids.starts)
        return Heap(np.empty(room, self.dtype), np.empty(room, np.int32))


def frozen(bids: Any) -> Any:
    """Return read-only views, so that one compiled form serves writable input and not."""
    if isinstance(bids, Edges):
        return Edges(*map(frozen, bids))
    view = bids.view()
    view.flags.writeable = False
    return view


def _closed(columns: Side, bottom: Any) -> Array:
    """Return shares that put the matched columns out of reach."""
    share = columns.floor.copy()
    share[columns.partner >= 0] = -bottom
    return share
