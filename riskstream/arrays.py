"""Array types, and the decorators for compiled loops."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use and cache on disk. Division by zero gives inf or NaN, as in NumPy."""
    compiled = _compile(function, cache=True)
    # Numba looks only at a kernel's own file, and would keep the old code of whatever it calls.
    index = compiled._cache._cache_file
    index._source_stamp = index._source_stamp, _digest_of_sources()
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """For a small part of a kernel, whose call would cost more than its work."""
    return cast(_Function, _compile(function, forceinline=True))


def _compile(function: _Function, **options: bool) -> Any:
    import numba  # slow to import, and reading a file needs only the types above

    return numba.njit(error_model="numpy", **options)(function)


@cache
def _digest_of_sources() -> int:
    """Of all that a kernel may draw on from another file."""
    package, digest = Path(__file__).parent, 0
    for pattern in ("terms.py", "arrays.py", "market/*.py", "models/**/*.py"):
        for path in sorted(package.glob(pattern)):
            digest = zlib.crc32(path.read_bytes(), digest)
    return digest
