"""collections.md, from "Opening a file" on: shards and layers in a local folder."""

from collections.abc import Iterator
from pathlib import Path

from .conventions import Damaged, NotAnIndex, Truncated, require
from .header import Header, Kind, Layout, ValueType
from .index import Index, check_asked_key
from .manifest import Entry, Manifest
from .values import Record


class Collection:
    """A file is opened when it is first needed. An absent one raises `FileNotFoundError`.

    Keys have no ids in a collection.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = Manifest((folder / "manifest.opm").read_bytes())
        self._opened: dict[Entry, Index] = {}

    def lookup(self, key: bytes) -> Record | None:
        """The key's values, or `None` if it is absent."""
        check_asked_key(self.manifest.key_width, key)
        for layer in self.manifest.layers:
            if self._find(layer.removed, key):
                return None
            if record := self._find(layer.records, key):
                return record
        return self._find(self.manifest.shards[self.manifest.shard_of(key)], key)

    def records(self) -> Iterator[Record]:
        """Every record that a lookup finds, by key."""
        entries = [*self.manifest.shards, *(layer.records for layer in self.manifest.layers)]
        keys = {key for entry in entries for key in self._keys(entry)}
        return filter(None, map(self.lookup, sorted(keys)))

    def verify(self) -> None:
        """Refuses any collection whose newest version is not valid."""
        for n, entry in enumerate(self.manifest.shards):
            self._open(entry).verify()
            if not self.manifest.approximate:
                shards = set(map(self.manifest.shard_of, self._keys(entry)))
                require(shards <= {n}, f"{entry.name} has a key of another shard")
        for layer in self.manifest.layers:
            for entry in filter(None, layer):
                self._open(entry).verify()
            both = self._keys(layer.removed) & self._keys(layer.records)
            require(not both, "a layer both has and removes a key")

    def _find(self, entry: Entry | None, key: bytes) -> Record | None:
        record = self._open(entry).lookup(key) if entry else None
        return Record(key, record.values, None) if record else None

    def _keys(self, entry: Entry | None) -> set[bytes]:
        return {record.key for record in self._open(entry).records()} if entry else set()

    def _open(self, entry: Entry) -> Index:
        if entry not in self._opened:
            try:
                index = Index((self.folder / entry.name).read_bytes())
            except (NotAnIndex, Truncated) as refusal:
                raise Damaged(f"{entry.name}: {refusal}") from None
            check_file(self.manifest, entry, index.header)
            self._opened[entry] = index
        return self._opened[entry]


def check_file(manifest: Manifest, entry: Entry, header: Header) -> None:
    def agree(what: str, found: object, expected: object) -> None:
        require(found == expected, f"{entry.name} differs from the manifest in its {what}")

    fields = header.file_bytes, header.keys, header.file_id, header.checksum, header.value_bits
    agree("header", Entry(entry.name, *fields), entry)
    agree("keys", (header.key_type, header.key_width), (manifest.key_type, manifest.key_width))
    agree("order", header.layout in (Layout.ORDERED, Layout.STRINGS), manifest.ordered)
    agree("exactness", header.approximate, manifest.approximate)
    if header.approximate:
        agree("fingerprints", header.fingerprint_bits, manifest.fingerprint_bits)
    require(not header.ranges, f"{entry.name} is an index of ranges")
    if entry.name.startswith("removed"):
        agree("value type", header.value_type, ValueType.NONE)
    else:
        agree("value type", header.value_type, manifest.value_type)
        agree("vector length", header.vector_length, manifest.vector_length)
        agree("lists", header.repeated, manifest.repeated)
    if not entry.name.startswith("shard"):
        require(header.has(Kind.FILTER), f"{entry.name} has no filter")
