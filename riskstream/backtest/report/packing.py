"""Squeeze chart data into text for the page. unpack.js is the other half."""

import base64
import gzip
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from riskstream.arrays import Floats, Ints
from riskstream.market.times import MILLISECOND

# Of a float32's 23 bits of fraction, 13 are kept: over four digits, where the page shows three.
_DROPPED_BITS = 10


def compress(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=6, mtime=0)).decode()


def pack(content: object) -> str:
    """The length of a JSON document, the document, then the bytes of the arrays that it names.

    Each array's first bytes come first, then its second bytes and so on, which compresses better.
    """
    body = bytearray()

    def store(array: NDArray[Any]) -> dict[str, object]:
        reference = {"dtype": array.dtype.name, "offset": len(body), "length": len(array)}
        little_endian = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        body.extend(little_endian.view(np.uint8).reshape(-1, array.itemsize).T.tobytes())
        return reference

    document = msgspec.json.encode(content, enc_hook=store)
    return compress(len(document).to_bytes(4, "little") + document + body)


def rounded(values: Floats) -> NDArray[np.float32]:
    bits = values.astype(np.float32).view(np.uint32)
    kept = (bits + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS << _DROPPED_BITS
    return kept.astype(np.uint32).view(np.float32)


def timeline(time: Ints) -> dict[str, object]:
    """Rising times, to the millisecond, as steps in multiples of their common divisor."""
    milliseconds = time // MILLISECOND
    steps = np.diff(milliseconds, prepend=milliseconds[:1])
    unit = max(1, int(np.gcd.reduce(steps)))
    origin = int(milliseconds[0]) if len(time) else 0
    return {"origin": origin, "unit": unit, "steps": (steps // unit).astype(np.float64)}
