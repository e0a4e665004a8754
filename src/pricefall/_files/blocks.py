"""Work through a long column a block at a time, on every core."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from pricefall._engine.threads import in_chunks
from pricefall._numbers import Array

_BLOCK = 2**17


def in_blocks(cells: pl.Series, dtype: Any, work: Callable[[pl.Series, slice], Any]) -> Array:
    """Return ``work(block, where)`` for all the cells, as one array.

    Temporaries the size of a column cost more to get from the system than to fill.
    """
    result = np.empty(len(cells), dtype)

    def fill(start: int, stop: int) -> None:
        result[start:stop] = work(cells.slice(start, stop - start), slice(start, stop))

    in_chunks(fill, len(cells), _BLOCK, pl.thread_pool_size())
    return result
