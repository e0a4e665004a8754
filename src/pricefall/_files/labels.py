"""Read the names of buyers and goods. They are always text: 007 stays 007."""

import re

import numpy as np
import polars as pl

from pricefall._errors import MarketError
from pricefall._files.numbers import MISSING, PADDING, STORED
from pricefall._numbers import Array, Place

_GAP = "[\xa0\u2007\u2009\u202f]"
SPREADSHEET_ERROR = r"^#(REF!|N/A|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)$"


def clean_labels(cells: pl.Series) -> pl.Series:
    """Return labels as trimmed text, with accents and spaces written one way."""
    if cells.dtype.is_float():  # pandas turns whole numbers with gaps into floats.
        cells = cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    texts = cells.cast(pl.String).fill_null("").str.strip_chars(PADDING + STORED)
    ascii_only = (texts.str.len_bytes() == texts.str.len_chars()).all()
    return texts if ascii_only else texts.str.normalize("NFC").str.replace_all(_GAP, " ")


def is_missing(labels: pl.Series) -> pl.Series:
    """Mark the clean labels that are empty, or a word such as NA."""
    return labels.str.contains(f"(?i)^(?:{'|'.join(map(re.escape, MISSING))}|nan)$") & (
        ~labels.is_in(["Nan", "Na"])  # People's names.
    )


def distinct_labels(cells: pl.Series, side: str, place: Place) -> tuple[str, ...]:
    """Return labels that must each be there, and there once."""
    labels = clean_labels(cells)
    if (k := labels.index_of("")) is not None:
        raise MarketError(f"{place(k)} is empty, but a {side} needs a name. Give it one.")
    refuse_errors(labels, place)
    if (k := labels.is_first_distinct().index_of(False)) is not None:
        raise MarketError(
            f"{place(k)} repeats the {side} {labels[k]!r} of {place(labels.index_of(labels[k]))}. "
            f"Give each {side} its own name, or, if the file has a row per bid, "
            "name its columns with --buyer, --good and --value."
        )
    return tuple(labels.to_list())


def refuse_errors(labels: pl.Series, place: Place) -> None:
    """Refuse a label such as #REF!."""
    if (k := labels.str.contains(SPREADSHEET_ERROR).index_of(True)) is not None:
        raise MarketError(f"{place(k)} is {labels[k]!r}, a spreadsheet's error. Mend the formula.")


def encode(cells: pl.Series) -> tuple[Array, pl.Series]:
    """Number labels in order of appearance. Return each cell's number, and the clean labels."""
    codes, distinct = _numbered(cells)
    labels = clean_labels(distinct)
    if distinct.dtype == pl.String and labels.equals(distinct):
        return codes, labels
    merged, labels = _numbered(labels)
    return merged[codes], labels


def _numbered(cells: pl.Series) -> tuple[Array, pl.Series]:
    if cells.is_empty():
        return np.zeros(0, np.int32), cells
    sample = cells.head(1000)
    if 2 * sample.ne_missing(sample.shift()).sum() + 2 < len(sample):
        # Files tend to list one buyer's bids together.
        changes = cells.ne_missing(cells.shift()).to_numpy(writable=True)
        changes[0] = True
        starts = np.flatnonzero(changes)
        codes, distinct = _numbered(cells.gather(starts))
        return np.repeat(codes, np.diff(starts, append=len(cells))), distinct
    first = _first_equal(cells.rechunk())
    leaders = np.flatnonzero(first == np.arange(len(cells), dtype=np.int32))
    number = np.empty(len(cells), np.int32)
    number[leaders] = np.arange(len(leaders))
    return number[first], cells.gather(leaders)


def _first_equal(cells: pl.Series, seed: int = 0) -> Array:
    """Return, for each cell, the index of the first that equals it.

    One round of a hash table, then another for the cells that met a stranger in their slot.
    This is several times faster than a cast to Polars' categories.
    """
    bits = min(len(cells).bit_length() + 1, 22)
    slots = (cells.hash(seed).to_numpy() >> np.uint64(64 - bits)).view(np.int64)
    owner = np.full(2**bits, len(cells), np.int32)
    np.minimum.at(owner, slots, np.arange(len(cells), dtype=np.int32))
    first = owner[slots]
    strangers = cells.ne_missing(cells.gather(first.view(np.uint32))).arg_true().to_numpy()
    if strangers.size:
        first[strangers] = strangers[_first_equal(cells.gather(strangers), seed + 1)]
    return first
