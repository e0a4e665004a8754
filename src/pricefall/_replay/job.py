"""What every task of a replay is told."""

from dataclasses import dataclass
from typing import NamedTuple

from pricefall._files.columns import Choice
from pricefall._replay.folder import Folder

LABELS = ("market", "buyer", "good")
ROLES = (*LABELS, "value")


class Sizes(NamedTuple):
    """How much one task holds in memory."""

    text_bytes: int = 2**24
    rows: int = 2**20


@dataclass(frozen=True)
class Job:
    """The options of `pricefall.replay` that workers need, and where to write."""

    folder: Folder
    columns: dict[str, Choice]
    duplicates: str
    drop_incomplete: bool
    on_error: str
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    threads: int | None
    sizes: Sizes
    from_frame: bool
    """As in `clear`, a DataFrame's floats stay floats, and a file's short ones are decimals."""
