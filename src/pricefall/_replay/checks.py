"""Turn a chunk's cells into bids as `pricefall.read` would, and find the rows that are not."""

from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from pricefall._engine import ragged
from pricefall._errors import MarketError
from pricefall._files import limits
from pricefall._files.labels import SPREADSHEET_ERROR, clean_labels, is_missing
from pricefall._files.numbers import PLACES, Style, examined, read_numbers
from pricefall._numbers import FLOAT, INTEGER, NO_BID, Array, Place, Unit, narrowed
from pricefall._replay.chunks import Chunk, chunks_of, read_chunk, with_fault
from pricefall._replay.job import LABELS, Job

SKIP_HINT = "To set aside the markets that have a bad row, give --on-error skip."

_SAMPLE = 1000


class Checked(NamedTuple):
    """A chunk's bids, and what has to be compared with the other chunks."""

    rows: pl.DataFrame
    """`LABELS`, "row", and "fault" if some row has one."""
    values: Array
    unit: Unit
    were_floats: bool
    dropped: int
    currencies: dict[str, str]
    """Where each sign is first seen."""


def checked(job: Job, chunk: Chunk, whole: Collection[str]) -> Checked:
    """Read a chunk. The labels of the roles in `whole` stay integers; the rest become text."""
    frame = read_chunk(chunk)
    mark = _decimal_mark(job, chunk, frame["value"])
    read = len(frame)
    frame = _with_labels(job, frame, whole)

    def place(k: int) -> str:
        return f"{chunk.file.name}, row {frame['row'][k]}"

    style = Style(mark, continental=chunk.delimiter == ";")
    try:
        values, unit = _numbers(job, frame["value"], place, style)
    except MarketError:
        frame = _without_unreadable(frame, mark)
        _stop_at_fault(job, frame, place)
        values, unit = _numbers(job, frame["value"], place, style)
    _stop_at_fault(job, frame, place)
    signs = {sign: place(k) for sign, k in _currencies(frame["value"])}
    rows = frame.select(*LABELS, "row", *(["fault"] if _has_faults(frame) else []))
    return Checked(rows, values, unit, frame["value"].dtype.is_float(), read - len(frame), signs)


def numbered(cells: pl.Series) -> tuple[Array, pl.Series]:
    """Return a number for each cell, and the distinct cells that those index."""
    seed = 1
    while True:
        numbers, firsts = ragged.distinct(cells.hash(seed).to_numpy())
        distinct = cells.gather(firsts)
        if distinct.gather(numbers).equals(cells):
            return numbers, distinct
        seed += 1  # Two different cells had one hash.


def _with_labels(job: Job, frame: pl.DataFrame, whole: Collection[str]) -> pl.DataFrame:
    """Clean the labels, with null for a missing one. Drop or fault the rows that lack one."""
    for role in LABELS:
        if role in whole:
            frame = frame.with_columns(frame[role].cast(pl.Int64))
            continue
        numbers, distinct = numbered(frame[role])
        labels = clean_labels(distinct)
        labels = labels.set(is_missing(labels), None)
        if distinct.dtype != pl.String or not labels.equals(distinct):
            frame = frame.with_columns(labels.gather(numbers))
        if (errors := labels.str.contains(SPREADSHEET_ERROR)).any():
            fault = f"the {role} is {{}}, a spreadsheet's error. Mend the formula."
            frame = with_fault(frame, errors.gather(numbers), pl.format(fault, role))
    lacking = [role for role in LABELS if frame[role].has_nulls()]
    if lacking and job.drop_incomplete:
        # A row that was not split properly may only seem to lack a label.
        kept = pl.col("fault").is_not_null() if "fault" in frame else pl.lit(False)
        return frame.filter(kept | pl.all_horizontal(pl.col(lacking).is_not_null()))
    for role in lacking:
        fault = f"the {role} is missing. Fill it in, or leave such rows out with --drop-incomplete."
        frame = with_fault(frame, pl.col(role).is_null(), pl.lit(fault))
    return frame


def _stop_at_fault(job: Job, frame: pl.DataFrame, place: Place) -> None:
    if job.on_error == "stop" and _has_faults(frame):
        k = frame["fault"].is_not_null().arg_true()[0]
        raise MarketError(f"{place(k)}: {frame['fault'][k]} {SKIP_HINT}")


def _has_faults(frame: pl.DataFrame) -> bool:
    return "fault" in frame and frame["fault"].null_count() < len(frame)


def _numbers(job: Job, cells: pl.Series, place: Place, style: Style) -> tuple[Array, Unit]:
    """Return values as stored numbers. Types that need no parsing skip the trip through text."""
    dtype = cells.dtype
    if dtype.is_float() and job.from_frame and not (cells == np.inf).any():
        return cells.cast(pl.Float64).fill_nan(None).fill_null(-np.inf).to_numpy(), FLOAT
    places = dtype.scale if isinstance(dtype, pl.Decimal) else 0 if dtype.is_integer() else None
    if places is not None and places <= PLACES:
        counts = cells.to_physical().cast(pl.Int64, strict=False)
        if counts.null_count() == cells.null_count():
            units = narrowed(counts.fill_null(0).to_numpy())
            unit = Unit(Decimal, 10**places) if places else INTEGER
            return np.where(cells.is_null().to_numpy(), NO_BID, units), unit
    return read_numbers(cells, place, style)


def _without_unreadable(frame: pl.DataFrame, mark: str | None) -> pl.DataFrame:
    """Fault the rows whose value is not a number with this decimal mark, and empty the value."""
    cells = frame["value"]
    texts = (cells.fill_nan(None) if cells.dtype.is_float() else cells).cast(pl.String)
    numbers, distinct = numbered(texts)
    text, point, comma = pl.col("text"), pl.col("point"), pl.col("comma")
    reads = {".": point, ",": comma, None: point | comma}[mark]
    exponent = text.str.extract("[eE]([-+]?[0-9]+)").cast(pl.Float64).abs()
    fault = (
        pl.when(~(point | comma))
        .then(pl.lit("not a number. Give a finite number, or leave it empty for no bid."))
        .when(~reads)
        .then(pl.lit(f"but the file's decimal mark is {mark!r}. Correct it, or --decimal."))
        .when((text.str.len_bytes() > limits.DIGITS) | (exponent > limits.EXPONENT))
        .then(pl.lit("past the limit on digits or on the exponent. Correct it."))
    )
    described = pl.format("the value is '{}', {}", text.str.head(40), fault)
    faults = examined(distinct).select(described).to_series().gather(numbers)
    frame = with_fault(frame, faults.is_not_null(), pl.lit(faults))
    return frame.with_columns(cells.set(faults.is_not_null(), None))


def _currencies(cells: pl.Series) -> Iterable[tuple[str, int]]:
    """Return each currency sign, and the first cell that has it."""
    if cells.dtype != pl.String:
        return []
    plain = cells.cast(pl.Float64, strict=False)
    if plain.null_count() == cells.null_count():
        return []
    odd = (plain.is_null() & cells.str.contains("[^0-9.,-]")).arg_true()
    odd = odd.filter(cells.gather(odd).is_first_distinct())
    signs = examined(cells.gather(odd)).select("currency", odd)
    return signs.drop_nulls().unique("currency", keep="first", maintain_order=True).iter_rows()


def _decimal_mark(job: Job, chunk: Chunk, cells: pl.Series) -> str | None:
    """Return the mark of the chunk's whole file, so that no two chunks read 1,234 differently."""
    if cells.dtype != pl.String:
        return "."
    if job.decimal or not any(part.str.contains("[.,]").any() for part in (cells[:_SAMPLE], cells)):
        return job.decimal

    def first_proof() -> str | None:
        for other in chunks_of(job, chunk.file):
            texts = cells if other == chunk else read_chunk(other)["value"]
            if mark := _proof(texts[:_SAMPLE]) or _proof(texts.unique()):
                return mark
        return None

    return job.folder.once(f"mark-{chunk.file.number}", first_proof)


def _proof(texts: pl.Series) -> str | None:
    """Return the mark that more cells need, if any cell reads with only one."""
    cells = examined(texts)
    points = (cells["point"] & ~cells["comma"]).sum()
    commas = (cells["comma"] & ~cells["point"]).sum()
    return "," if commas > points else "." if points else None
