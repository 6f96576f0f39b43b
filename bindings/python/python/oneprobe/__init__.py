"""An immutable on-disk index that answers any key with one probe and one read.

`build` writes an index file from a table or any iterable, and `open` reads one as a mapping.
"""

from ._build import Builder, build, merge
from ._collection import compact, rollback, update
from ._column import Column
from ._index import ApproximateIndex, Index, open, open_approximate
from ._native import DuplicateKeyError, Error, FormatError, SupersededError, UnsupportedError
from ._native import __version__ as __version__

__all__ = [
    "ApproximateIndex",
    "Builder",
    "Column",
    "DuplicateKeyError",
    "Error",
    "FormatError",
    "Index",
    "SupersededError",
    "UnsupportedError",
    "build",
    "compact",
    "merge",
    "open",
    "open_approximate",
    "rollback",
    "update",
]
