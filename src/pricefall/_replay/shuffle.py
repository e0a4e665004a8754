"""Bring each market's rows together, through files: the hash of its label picks its partition.

Each batch of chunks becomes one spill: a piece per partition in Arrow's stream format, then the
pieces' offsets and the values' unit as int64. Rows keep the log's order throughout.
"""

import io
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pricefall._engine.ragged import group
from pricefall._numbers import FLOAT, INTEGER, Array, Unit, common_unit, no_bid, rescaled
from pricefall._replay.checks import checked
from pricefall._replay.chunks import Chunk
from pricefall._replay.job import LABELS, Job

ROW_BITS = 40
"""A row's "place" is its file's number, above this many bits of its row in that file."""

_SUGGESTIONS = 1000


@dataclass(frozen=True)
class Shuffle:
    """How rows are dealt out."""

    job: Job
    spills: int
    partitions: int
    whole: list[str]
    """The roles whose labels are integers in every file."""
    reserved: list[str]
    """The goods that have a reserve of their own."""
    hashing: str

    def spill(self, index: int) -> Path:
        """Return the file of one batch."""
        return self.job.folder.work / f"spill-{index}.bin"


def hashing() -> str:
    """Return a sample of Polars' hashes, which may differ between its versions and builds."""
    return "-".join(f"{pl.Series([label]).hash().item():x}" for label in ("market", 1))


def scale_of(unit: Unit) -> int:
    """Write a unit of floats, integers or decimals as one number."""
    return 0 if unit.kind is float else unit.scale


def unit_of(scale: int) -> Unit:
    """Undo `scale_of`."""
    return {0: FLOAT, 1: INTEGER}.get(scale, Unit(Decimal, scale))


def deal(shuffle: Shuffle, batch: tuple[int, Sequence[Chunk]]) -> dict[str, Any]:
    """Check a batch of chunks and write its spill. Return what the whole run needs to know."""
    index, chunks = batch
    if hashing() != shuffle.hashing:
        raise OSError("A worker hashes differently. Install one build of Polars on every machine.")
    path = shuffle.spill(index)
    return shuffle.job.folder.once(path.stem, lambda: _deal(shuffle, chunks, path), path)


def collect(shuffle: Shuffle, partition: int, unit: Unit) -> tuple[pl.DataFrame, Array]:
    """Return a partition's labels, places and any faults, and its values in this unit."""
    labels = {role: pl.Int64 if role in shuffle.whole else pl.String for role in LABELS}
    frames = [pl.DataFrame(schema={**labels, "place": pl.Int64})]
    values: list[tuple[Array, Unit]] = []
    for index in range(shuffle.spills):
        with shuffle.spill(index).open("rb") as spill:
            spill.seek(-8 * (shuffle.partitions + 2), os.SEEK_END)
            footer = np.frombuffer(spill.read(), "<i8")
            start, stop = footer[partition : partition + 2].tolist()
            if stop > start:
                spill.seek(start)
                frames.append(pl.read_ipc_stream(io.BytesIO(spill.read(stop - start))))
                values.append((_units(frames[-1].drop_in_place("value")), unit_of(int(footer[-1]))))
    return pl.concat(frames, how="diagonal", rechunk=True), _joined(values, unit)


def _deal(shuffle: Shuffle, chunks: Sequence[Chunk], path: Path) -> dict[str, Any]:
    parts = [checked(shuffle.job, chunk, shuffle.whole) for chunk in chunks]
    unit = reduce(common_unit, (part.unit for part in parts))
    values = _joined(((part.values, part.unit) for part in parts), unit)
    placed = (
        part.rows.with_columns(pl.col("row") + (chunk.file.number << ROW_BITS))
        for part, chunk in zip(parts, chunks, strict=True)
    )
    rows = pl.concat(placed, how="diagonal").rename({"row": "place"})
    # Integers too large for int64 travel as text.
    stored = pl.Series(list(map(str, values))) if values.dtype.hasobject else values
    _write(shuffle, rows.with_columns(value=stored), scale_of(unit), path)
    largest = abs(values[values != no_bid(values)]).max(initial=0)
    goods = rows["good"].unique().drop_nulls().cast(pl.String) if shuffle.reserved else None
    return {
        "rows": len(rows),
        "dropped": sum(part.dropped for part in parts),
        "scale": scale_of(unit),
        "were_floats": all(part.were_floats for part in parts),
        "largest": str(unit.number(largest)),
        "currencies": [pair for part in parts for pair in part.currencies.items()],
        "goods": [] if goods is None else _notable(goods, shuffle.reserved),
    }


def _notable(goods: pl.Series, reserved: list[str]) -> list[str]:
    """Return the goods that have a reserve, and enough others to suggest a spelling."""
    return [*goods.filter(goods.is_in(reserved)), *goods.sort().head(_SUGGESTIONS)]


def _write(shuffle: Shuffle, rows: pl.DataFrame, scale: int, path: Path) -> None:
    partition = (rows["market"].hash() % shuffle.partitions).cast(pl.UInt32).to_numpy()
    starts, order = group(partition, shuffle.partitions)
    rows = rows.rechunk()[order]
    with shuffle.job.folder.writing(path) as draft, draft.open("wb") as spill:
        offsets = [0]
        for start, stop in pairwise(starts.tolist()):
            if stop > start:
                spill.write(rows.slice(start, stop - start).write_ipc_stream(None).getbuffer())
            offsets.append(spill.tell())
        spill.write(np.array([*offsets, scale], "<i8").tobytes())


def _units(stored: pl.Series) -> Array:
    if stored.dtype == pl.String:
        return np.array(list(map(int, stored)), object)
    return stored.to_numpy()


def _joined(parts: Iterable[tuple[Array, Unit]], unit: Unit) -> Array:
    empty = np.zeros(0, np.float64 if unit.kind is float else np.int64)
    return np.concatenate([empty, *(_in_unit(units, own, unit) for units, own in parts)])


def _in_unit(units: Array, own: Unit, unit: Unit) -> Array:
    """Rescale. A decimal becomes the float that its text would, whichever chunk it fell in."""
    rounds_twice = own.kind is Decimal and unit.kind is float and units.max(initial=0) > 2**53
    return rescaled(units.astype(object) if rounds_twice else units, own, unit)
