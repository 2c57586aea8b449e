"""A hash of numbers and arrays that is the same on every machine and in every release."""

import hashlib
from collections.abc import Iterator
from numbers import Rational

import numpy as np


def digest(value: object) -> str:
    sha = hashlib.sha256()
    for piece in _pieces(value):
        sha.update(b"%d:%b" % (len(piece), piece))
    return sha.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray):
        yield f"array {value.dtype.kind} {value.shape}".encode()
        if value.dtype == object:
            yield from _pieces(value.ravel().tolist())
        else:
            yield value.astype(value.dtype.newbyteorder("<")).tobytes()
    elif isinstance(value, tuple | list):
        yield b"list %d" % len(value)
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, Rational):
        yield b"ratio %x %x" % (int(value.numerator), int(value.denominator))
    elif isinstance(value, float | complex):
        yield f"float {value.real.hex()} {value.imag.hex()}".encode()
    elif value is None or isinstance(value, str):
        yield b"none" if value is None else f"text {value}".encode()
    else:
        raise TypeError(f"a {type(value).__name__} has no stable hash")
