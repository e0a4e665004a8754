"""Solve one large market: exactly at once if it is easy, or else exactly from a warm start."""

import math
from typing import Any

import numpy as np

from pricefall._engine import warm
from pricefall._engine.auction import ROUNDING
from pricefall._engine.boards import Dense, Sparse
from pricefall._engine.opening import top_spread
from pricefall._engine.sides import NotFiniteError, Side, unmatched
from pricefall._numbers import Array

_SLICE = 20_000_000
"""Values read between two chances for Ctrl-C."""


def match(board: Dense | Sparse, row_floor: Array, column_floor: Array) -> tuple[Side, Side]:
    """Return the rows' and the columns' side of an efficient matching, and shares that clear it.

    Rows with a floor of -inf must all be matched, and the caller has checked that they can be.
    """
    rows, columns = unmatched(row_floor), unmatched(column_floor)
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(board, Dense):
            _match_dense(board, rows, columns)
        elif board.size:
            guess = warm.guess_sparse(board, board.floats(row_floor), board.floats(column_floor))
            _finish_from(guess, board.values.max(), board, rows, columns)
    return rows, columns


def favour_columns(board: Dense | Sparse, rows: Side, columns: Side) -> None:
    """Move clearing shares to the end of the lattice where the columns' are highest."""
    held = np.flatnonzero(rows.partner >= 0)
    least = rows.floor[held]
    if 0 < len(held) < len(columns.partner):
        least = np.maximum(least, board.best_free(held, columns))
    board.squeeze(held, least, rows, columns)


def _match_dense(board: Dense, rows: Side, columns: Side) -> None:
    n, m = board.bids.shape
    enough = rows.floor.max() + columns.floor.max()
    highest, no_loss, finite = board.column_best(np.arange(n), np.zeros(n, board.dtype), enough)
    if not finite:
        raise NotFiniteError
    top, forced = highest.max(), rows.floor[0] == -math.inf
    floors = board.floats(rows.floor), board.floats(columns.floor)
    if n == m and (forced or (no_loss and 4 * top < -board.bottom)):
        # All will be matched, so only the differences between shares count.
        floors = np.full(n, -math.inf), np.full(m, -math.inf)
        columns = columns._replace(floor=np.full(m, -math.inf if forced else 0, board.dtype))
        rows = rows if forced else rows._replace(floor=np.full(n, -2 * top - 1, board.dtype))
        columns.share[:] = highest
    elif n >= m:
        np.maximum(highest - rows.floor.min(), columns.floor, out=columns.share)
    # Few rows compete for the same column if one side is far longer, or each row has many ties.
    promising = max(n, m) >= 2 * min(n, m) or (
        not board.dtype.hasobject and np.median(top_spread(board.bids, columns.share, 3)) == 0
    )
    if promising and _finish(board, rows, columns, 0, patience=3 * board.size):
        return
    guess = warm.guess_dense(board, board.floats(highest), *floors)
    if floors[1][0] == -math.inf and not forced:
        guess.share[:] -= guess.share.min()
    _finish_from(guess, math.inf if forced else top, board, rows, columns)


def _finish_from(guess: Side, top: Any, board: Dense | Sparse, rows: Side, columns: Side) -> None:
    """Take over a warm start's matching and shares, and make them exact."""
    sold = np.flatnonzero(guess.partner >= 0)
    rows.partner[:], columns.partner[:] = -1, guess.partner
    rows.partner[guess.partner[sold]] = sold
    share = np.minimum(np.nan_to_num(guess.share), board.floats(np.array([top], board.dtype)))
    columns.share[:] = np.maximum(board.exact(share), columns.floor)
    _finish(board, rows, columns, ROUNDING if board.dtype.kind == "f" else 0, math.inf)


def _finish(
    board: Dense | Sparse, rows: Side, columns: Side, rounding: float, patience: float
) -> bool:
    """Clear the market from any state, unless that takes reading more than ``patience`` values."""
    best, where = board.row_best(np.arange(len(rows.floor)), columns.share)
    _release(board, best, where, rows, columns, rounding)
    waiting = np.flatnonzero((rows.partner < 0) & (best >= rows.floor))
    if isinstance(board, Dense):
        board.take_free(waiting, best[waiting], where[waiting], rows, columns)
        waiting = np.flatnonzero((rows.partner < 0) & (best > rows.floor))
    left = max(len(waiting), len(_overpriced(columns)))
    if patience < math.inf and 5 * left > min(len(rows.floor), len(columns.floor)):
        return False
    if not _admit_all(board, waiting, rows, columns, rounding, patience):
        return False
    waiting = _overpriced(columns)
    # A column is slower to read than a row.
    return not len(waiting) or _admit_all(
        board.flipped, waiting, columns, rows, rounding, patience / 4
    )


def _release(
    board: Dense | Sparse, best: Array, where: Array, rows: Side, columns: Side, rounding: float
) -> None:
    """Unmatch each row that holds less than its best gain, beyond rounding, or than its floor."""
    board.restate(rows, columns)
    held = np.flatnonzero(rows.partner >= 0)
    needed = best[held]
    if rounding:
        shares = columns.share[where[held]], columns.share[rows.partner[held]]
        needed -= rounding * (abs(needed) + np.maximum(*map(abs, shares)))
    loose = held[~(rows.share[held] >= np.maximum(needed, rows.floor[held]))]
    columns.partner[rows.partner[loose]] = -1
    rows.partner[loose] = -1


def _overpriced(columns: Side) -> Array:
    return np.flatnonzero((columns.partner < 0) & (columns.share > columns.floor))


def _admit_all(
    board: Dense | Sparse,
    waiting: Array,
    rows: Side,
    columns: Side,
    rounding: float,
    patience: float,
) -> bool:
    board.restate(rows, columns)
    admit = board.admission(rows, columns, rounding)
    while len(waiting) and patience > 0:
        allowed = math.ceil(min(patience, _SLICE))
        done, left = admit(waiting, allowed)
        waiting, patience = waiting[done:], patience - allowed + left
    board.restate(rows, columns)
    return not len(waiting)
