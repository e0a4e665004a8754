"""Read the names of buyers and goods. They are always text: 007 stays 007."""

import re

import numpy as np
import polars as pl

from pricefall._errors import MarketError
from pricefall._files.blocks import in_blocks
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
    codes, first = _numbered(cells)
    distinct = cells.gather(first)
    labels = clean_labels(distinct)
    if distinct.dtype == pl.String and labels.equals(distinct):
        return codes, labels
    merged, first = _numbered(labels)
    return merged[codes], labels.gather(first)


def _numbered(cells: pl.Series) -> tuple[Array, Array]:
    """Return each cell's number, and where each number first appears."""
    sample = cells.head(1000)
    if 2 * sample.ne_missing(sample.shift()).sum() + 2 >= len(sample):
        return _hashed(cells, seed=0)
    # Files tend to list one buyer's bids together.
    starts = np.flatnonzero(in_blocks(cells, bool, lambda part, _: _starts_run(part)))
    codes, first = _hashed(cells.gather(starts), seed=0)
    return np.repeat(codes, np.diff(starts, append=len(cells))), starts[first]


def _starts_run(cells: pl.Series) -> pl.Series:
    return cells.ne_missing(cells.shift()).scatter(0, True)


def _hashed(cells: pl.Series, seed: int) -> tuple[Array, Array]:
    """Number cells by one round of a hash table, then again for those whose slot was taken.

    This is several times faster than Polars' categories, joins or ``unique``.
    """
    bits = min(len(cells).bit_length() + 1, 22)
    slots = in_blocks(cells, np.intp, lambda part, _: part.hash(seed).to_numpy() >> (64 - bits))
    owner = np.full(2**bits, len(cells), np.uint32)
    np.minimum.at(owner, slots, np.arange(len(cells), dtype=np.uint32))
    first = np.sort(owner[owner < len(cells)])
    owner[slots[first]] = np.arange(len(first))
    codes = owner.take(slots, mode="clip")
    owners = cells.gather(first)
    differ = in_blocks(cells, bool, lambda part, at: part.ne_missing(owners.gather(codes[at])))
    strangers = np.flatnonzero(differ)
    if not strangers.size:
        return codes, first
    their_codes, their_first = _hashed(cells.gather(strangers), seed + 1)
    codes[strangers] = len(first) + their_codes
    first = np.append(first, strangers[their_first])
    order = np.argsort(first, kind="stable")
    rank = np.empty(len(first), np.uint32)
    rank[order] = np.arange(len(first))
    return rank[codes], first[order]
