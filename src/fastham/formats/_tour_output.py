"""Writing tours and triangles as TSPLIB, CSV, JSON or a picture, and reading the JSON back."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import numpy as np

from fastham._errors import InputError
from fastham.inputs._tours import Cities, Weights
from fastham.runtime._atomic import replacing
from fastham.runtime._extras import require
from fastham.tours._results import Tour, Triangles, number

Result = Tour | Triangles

VERSION = 1  # of the JSON
PICTURES = (".png", ".svg", ".pdf")
INDEX_FIELDS = ("cities", "levels")  # of a certificate; its other arrays hold floats


def summary(result: Result) -> dict[str, Any]:
    """The answer as plain JSON values. Cities are row numbers from 0; an infinite gap is None."""
    name, answer = (
        ("order", result.order) if isinstance(result, Tour) else ("triples", result.triples)
    )
    record = {
        name: answer.tolist(),
        "length": result.length,
        "bound": result.bound,
        "gap": result.gap if math.isfinite(result.gap) else None,
        "method": result.method,
        "certified": result.certified,
    }
    if (labels := getattr(result._given, "labels", None)) is not None:
        plain = np.empty(len(labels), dtype=object)
        plain[:] = [label if isinstance(label, int) else str(label) for label in labels]
        record["labels"] = plain[answer].tolist()
    return record


def _json(result: Result) -> str:
    norm = result._norm
    record = {
        "format": "fastham tour" if isinstance(result, Tour) else "fastham triangles",
        "version": VERSION,
        "goal": "longest" if result._sign > 0 else "shortest",
        "norm": "inf" if norm == math.inf else norm,
        **summary(result),
        "certificate": result.certificate,
    }
    return json.dumps(record, allow_nan=False, default=lambda array: array.tolist()) + "\n"


def _certificate(stored: dict[str, Any]) -> dict[str, Any]:
    def restore(name: str, value: Any) -> Any:
        if name == "checked":
            return _certificate(value)
        if name == "sets":
            return [np.array(nodes, dtype=np.intp) for nodes in value]
        kind = np.intp if name in INDEX_FIELDS else np.float64
        return np.array(value, dtype=kind) if isinstance(value, list) else value

    return {name: restore(name, value) for name, value in stored.items()}


def read_result(path: str, given: Cities | Weights) -> Result:
    """The result that `write_result` stored as JSON, as an answer to `given`. It is not checked."""
    try:
        record = json.loads(Path(path).read_bytes())
        kind = {"fastham tour": Tour, "fastham triangles": Triangles}[record["format"]]
        if record["version"] > VERSION:
            raise InputError(f"{path} has version {record['version']}: it needs a newer fastham")
        name = "order" if kind is Tour else "triples"
        answer = np.array(record[name], dtype=None if record[name] else np.intp)
        norm = None if record["norm"] is None else float(record["norm"])
        if norm is not None and not norm >= 1:
            raise ValueError(f"the norm is {norm}")
        fields: dict[str, Any] = {
            name: answer if kind is Tour or answer.size else answer.reshape(0, 3),
            "length": float(record["length"]),
            "bound": float(record["bound"]),
            "gap": math.inf if record["gap"] is None else float(record["gap"]),
            "method": str(record["method"]),
            "certificate": {"kind": str(record["certificate"]["kind"])}
            | _certificate(record["certificate"]),
            "_sign": {"longest": 1, "shortest": -1}[record["goal"]],
        }
    except InputError:
        raise
    except (
        AttributeError,
        KeyError,
        OverflowError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{path} is not a result that fastham wrote as JSON ({error!r})") from None
    result: Result = kind(**fields, _given=given, _norm=norm)
    return result


def _as_text(label: Hashable) -> str:
    """A label that a spreadsheet will not take for a formula."""
    text = str(label)
    risky = text.lstrip()[:1] in tuple("=+-@＝＋－＠") or text[:1] in ("\t", "\r", "\n")  # noqa: RUF001
    return f"'{text}" if risky and not isinstance(label, int) else text


def _csv(result: Result) -> str:
    given = result._given
    name, answer = (
        ("step", result.order[:, None])
        if isinstance(result, Tour)
        else ("triangle", result.triples)
    )
    cities = answer.ravel()
    columns = {
        name: (1 + np.arange(len(cities)) // answer.shape[1]).tolist(),
        "row": cities.tolist(),
    }
    if (labels := getattr(given, "labels", None)) is not None:
        columns["label"] = [_as_text(labels[city]) for city in cities.tolist()]
    points = given.points if isinstance(given, Cities) else getattr(given, "coordinates", None)
    axes = [] if points is None else points[cities].T
    for k, axis in enumerate(axes):
        columns["xyz"[k] if len(axes) <= 3 else f"x{k + 1}"] = axis.tolist()
    text = io.StringIO()
    # Text is always quoted, so that a semicolon or a tab in it cannot start a new cell either.
    text.write(",".join(columns) + "\n")
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()


def _tsplib(result: Result) -> str:
    assert isinstance(result, Tour)
    goal = "longest" if result._sign > 0 else "shortest"
    lines = [
        f"NAME : {goal}",
        "TYPE : TOUR",
        f"COMMENT : length {number(result.length)}, bound {result.bound!r}",
        f"DIMENSION : {len(result.order)}",
        "TOUR_SECTION",
        *map(str, (result.order + 1).tolist()),
        "-1",
        "EOF\n",
    ]
    return "\n".join(lines)


WRITERS: dict[str, Callable[[Result], str]] = {".json": _json, ".csv": _csv, ".tour": _tsplib}


def check_target(path: str, endings: tuple[str, ...]) -> None:
    """Refuse, before any work, a path that cannot take the result."""
    target = Path(path)
    if target.suffix.lower() not in endings:
        raise InputError(f"cannot tell what to write to {path}: end it in {' or '.join(endings)}")
    if target.is_dir() or not target.resolve().parent.is_dir():
        raise InputError(f"cannot write {path}: it is a folder, or its folder does not exist")
    if endings == PICTURES:
        require("matplotlib", "plot", "plotting")


def write_result(path: str, result: Result) -> None:
    """Write the format that the path's ending names."""
    text = WRITERS[Path(path).suffix.lower()](result)
    with replacing(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def write_picture(path: str, result: Result) -> None:
    """Draw without a window, in the format that the path's ending names."""
    figure = require("matplotlib.figure", "plot", "plotting").Figure((7, 7), layout="constrained")
    result.plot(figure.subplots())
    with replacing(path) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=150)
