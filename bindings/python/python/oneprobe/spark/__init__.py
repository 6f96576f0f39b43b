"""Building collections on Spark, and looking a DataFrame's keys up in them.

This needs the extra `oneprobe[spark]`, on the driver and on every executor.
"""

from ._lookup import lookup
from ._write import write

__all__ = ["lookup", "write"]
