"""A plain reader of oneprobe index files, written from spec/FORMAT.md and its chapters."""

from .collection import Collection
from .conventions import Damaged, NewerVersion, NotAnIndex, Refusal, Truncated
from .index import Index, Unsupported
from .ranges import Piece
from .values import Record, Value

__all__ = [
    "Collection",
    "Damaged",
    "Index",
    "NewerVersion",
    "NotAnIndex",
    "Piece",
    "Record",
    "Refusal",
    "Truncated",
    "Unsupported",
    "Value",
]
