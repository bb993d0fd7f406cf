"""A table of contents, as the log and parameter ports serve it."""

import struct
import zlib

GET_ITEM, GET_INFO = 2, 3
SPARE = "spare"


class Toc:
    """Entries that do nothing fill it up to `length`, since fetching a real one takes its time."""

    def __init__(self, types: dict[str, int], length: int, spare_type: int, limits: bytes = b"") -> None:
        types = {f"{SPARE}.entry{k}": spare_type for k in range(length - len(types))} | types
        self.names = list(types)
        self._items = [
            bytes((kind,)) + name.replace(".", "\0").encode() + b"\0" for name, kind in types.items()
        ]
        self._info = struct.pack("<BHI", GET_INFO, len(types), zlib.crc32(b"".join(self._items))) + limits

    def handle(self, data: bytes) -> bytes | None:
        if data[0] == GET_INFO:
            return self._info
        if data[0] != GET_ITEM:
            return None
        (index,) = struct.unpack_from("<H", data, 1)
        return data[:3] + self._items[index] if index < len(self._items) else data[:1]
