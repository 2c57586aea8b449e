"""Answers go to standard output, and everything else to standard error."""

import os
import sys
from collections.abc import Hashable, Iterable
from contextlib import suppress
from numbers import Rational
from typing import Any

SHORT_BITS = 2000  # under 640 digits, the lowest limit that Python can be given for str(int)


def answer(line: str) -> None:
    """Print a line at once, so that a program that feeds us graphs can wait for each answer."""
    if sys.stdout is None:
        raise BrokenPipeError
    sys.stdout.write(f"{line}\n")
    sys.stdout.flush()


def answer_json(record: dict[str, Any]) -> None:
    """Print an object on one line."""
    import json

    answer(json.dumps(record, allow_nan=False))


def note(text: str) -> None:
    """Print a remark, if anyone is listening."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)


def abandon_output() -> None:
    """Drop output that cannot be written, which Python would complain of as it exits."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def number_text(value: Any) -> str:
    """A number in full, as the readers take it back: 12, 1/3, 0.1 or 1.0+2.0j."""
    if isinstance(value, int):
        if value.bit_length() < SHORT_BITS:
            return str(value)
        from gmpy2 import mpz

        return str(mpz(value))
    if isinstance(value, Rational):
        top, bottom = (number_text(int(part)) for part in (value.numerator, value.denominator))
        return top if bottom == "1" else f"{top}/{bottom}"
    if isinstance(value, complex):
        return f"{float(value.real)!r}{float(value.imag):+}j"
    return repr(float(value))


def labels_text(labels: Iterable[Hashable]) -> str:
    """Labels between spaces; one that is not a plain word is quoted as in JSON."""
    return " ".join(map(_label_text, labels))


def _label_text(label: Hashable) -> str:
    text = str(label)
    if text and text.isprintable() and " " not in text and '"' not in text:
        return text
    import json

    return json.dumps(text, ensure_ascii=not text.isprintable())
