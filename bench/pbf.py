"""Writes a PBF file whose blocks are as large as the planet's. osmium can write only small ones."""

import zlib
from collections.abc import Iterable
from itertools import pairwise
from typing import BinaryIO

# As in the planet: a block ends with the group that takes it past this size.
BLOCK_BYTES = 4 << 20
NODES_PER_GROUP = 16_000
WAYS_PER_GROUP = 8_000
RELATIONS_PER_GROUP = 200


def varint(number: int) -> bytes:
    out = bytearray()
    while number >= 0x80:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    out.append(number)
    return bytes(out)


def signed(number: int) -> bytes:
    return varint(number << 1 if number >= 0 else ~number << 1 | 1)


def steps(numbers: Iterable[int]) -> bytes:
    """The differences of successive numbers, so one fewer than those."""
    return b"".join(signed(second - first) for first, second in pairwise(numbers))


def field(number: int, content: bytes) -> bytes:
    return varint(number << 3 | 2) + varint(len(content)) + content


def number_field(number: int, value: int) -> bytes:
    return varint(number << 3) + varint(value)


class Strings:
    """One table for all blocks, so that objects can be encoded before their block is known."""

    def __init__(self) -> None:
        self.numbers = {"": 0}

    def encode(self, texts: Iterable[str]) -> bytes:
        return b"".join(varint(self.numbers.setdefault(text, len(self.numbers))) for text in texts)

    def tag_fields(self, tags: dict[str, str]) -> bytes:
        """The tags of a way or a relation."""
        return field(2, self.encode(tags)) + field(3, self.encode(tags.values())) if tags else b""


class Writer:
    """Takes the groups of a sorted file, once all strings are known."""

    def __init__(self, file: BinaryIO, strings: Strings) -> None:
        self.file = file
        self.table = field(1, b"".join(field(1, text.encode()) for text in strings.numbers))
        self.block = bytearray()
        features = field(4, b"OsmSchema-V0.6") + field(4, b"DenseNodes") + field(5, b"Sort.Type_then_ID")
        self.write_blob(b"OSMHeader", features)

    def add_group(self, group: bytes) -> None:
        self.block += field(2, group)
        if len(self.block) >= BLOCK_BYTES:
            self.end_block()

    def end_block(self) -> None:
        if self.block:
            self.write_blob(b"OSMData", self.table + self.block)
            self.block.clear()

    def write_blob(self, kind: bytes, message: bytes) -> None:
        blob = number_field(2, len(message)) + field(3, zlib.compress(message, 4))
        header = field(1, kind) + number_field(3, len(blob))
        self.file.write(len(header).to_bytes(4, "big") + header + blob)
