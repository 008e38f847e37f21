"""MessagePack with arrays. Unlike pickle, reading it runs no code."""

from collections.abc import Hashable
from functools import cache
from typing import Any, TypeVar, cast

import msgspec
import numpy as np

_T = TypeVar("_T")


def _pack_array(array: Any) -> Any:
    if not isinstance(array, np.ndarray):
        raise NotImplementedError(type(array))
    return array.dtype.str, array.shape, array.tobytes()


def _unpack_array(kind: Any, packed: Any) -> Any:
    dtype, shape, data = packed
    return np.frombuffer(data, dtype).reshape(shape).copy()


@cache
def _decoder(kind: Any) -> Any:
    return msgspec.msgpack.Decoder(kind, dec_hook=_unpack_array)


_encoder = msgspec.msgpack.Encoder(enc_hook=_pack_array)


def pack(value: object) -> bytes:
    return _encoder.encode(value)


def unpack(data: bytes, kind: type[_T]) -> _T:
    value: _T = _decoder(cast(Hashable, kind)).decode(data)
    return value
