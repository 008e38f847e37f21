"""MessagePack with arrays. Unlike pickle, reading it runs no code."""

from typing import Any, TypeVar

import msgspec
import numpy as np

_T = TypeVar("_T")


def pack(value: object) -> bytes:
    return _encoder.encode(value)


def unpack(data: bytes, kind: type[_T]) -> _T:
    return msgspec.msgpack.decode(data, type=kind, dec_hook=_unpack_array)


def _pack_array(array: Any) -> Any:
    if not isinstance(array, np.ndarray):
        raise NotImplementedError(type(array))
    return array.dtype.str, array.shape, array.tobytes()


def _unpack_array(kind: Any, packed: Any) -> Any:
    dtype, shape, data = packed
    return np.frombuffer(data, dtype).reshape(shape).copy()


_encoder = msgspec.msgpack.Encoder(enc_hook=_pack_array)
