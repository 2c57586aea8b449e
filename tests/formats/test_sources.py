"""What all formats share: detection, encodings, compression, limits and damage."""

import bz2
import gzip
import io
import lzma
import pickle
import random
import tracemalloc
import warnings
import zipfile

import numpy as np
import pytest
from file_samples import SAMPLES, parse, plain, saved

from fastham import FasthamError, InputError, TooLargeError, read
from fastham.formats import _source

pytestmark = pytest.mark.filterwarnings("error")

SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-16 big-endian": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "DOS": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in parts": lambda text: b"".join(gzip.compress(p.encode()) for p in (text[:2], text[2:])),
    "gzip of UTF-16": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


class Trickle(io.BytesIO):
    """A pipe that delivers a byte at a time."""

    def read1(self, _):
        return self.read(1)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_way_of_saving_reads_alike(name, tmp_path):
    (tmp_path / name).write_text(SAMPLES[name])
    expected = plain(read(tmp_path / name))
    for how, save in SAVINGS.items():
        assert plain(parse(save(SAMPLES[name]))) == expected, how
        assert plain(read(Trickle(save(SAMPLES[name])))) == expected, how
    assert plain(read(io.StringIO(SAMPLES[name]))) == expected


@pytest.mark.parametrize("name", SAMPLES)
def test_content_outranks_the_extension(name, tmp_path):
    (tmp_path / "misnamed.CSV").write_text(SAMPLES[name])
    assert plain(read(tmp_path / "misnamed.CSV")) == plain(parse(SAMPLES[name]))


@pytest.mark.parametrize("name", [name for name in SAMPLES if not name.endswith(("6", "json"))])
def test_keywords_in_any_case(name):
    for change in (str.upper, str.lower):
        text = change(SAMPLES[name]).replace("?XML VERSION", "?xml version")
        assert plain(parse(text.replace("ENCODING", "encoding"))) == plain(parse(SAMPLES[name]))


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_read_or_refused_but_never_crashes(name):
    rng, data = random.Random(name), SAMPLES[name].encode()
    pieces = [b"", b"-1", b"0", b"99999999999999999999", b"1e999", b"1/0", b"2j", b"0.5", b"x"]
    pieces += [bytes([byte]) for byte in b'\n ,;"[]{}<>~:#\xff']
    damaged = [data[:end] for end in range(len(data))]
    for _ in range(150):
        at = rng.randrange(len(data))
        damaged.append(data[:at] + rng.choice(pieces) + data[at + rng.randrange(3) :])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for content in damaged:
            try:
                parse(content, format=rng.choice([None, None, "graph", "points", "weights"]))
            except FasthamError as error:
                assert str(error).startswith("the input"), content


@pytest.mark.parametrize("name", [n for n in SAMPLES if not n.endswith(("6", "csv", "txt"))])
def test_no_missing_lines_go_unnoticed(name, tmp_path):
    lines, path = SAMPLES[name].splitlines(keepends=True), tmp_path / name
    for kept in range(1, len(lines)):
        path.write_text("".join(lines[:kept]))
        try:
            value = read(path)
        except InputError as error:
            assert str(error).startswith(f"{path}, line ")
        else:
            assert plain(value) == plain(parse(SAMPLES[name]))


def test_code_pages():
    text = "name,x,y\nКазань,1,2\nОмск,3,4\n"  # noqa: RUF001
    assert parse(text.encode("cp1251"), encoding="cp1251").labels == ("Казань", "Омск")
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert parse(text.encode("cp1251")).points.tolist() == [[1, 2], [3, 4]]
    with pytest.warns(UserWarning, match="cp1252"):
        mixed = "Köln Ulm\n".encode("cp1252") + "Ulm Köln\nKo\u0308ln Hof\n".encode()
        assert parse(mixed).labels == ["Köln", "Ulm", "Hof"]
    assert parse(("c Grötschel\n" + SAMPLES["a.col"]).encode("latin-1")).n == 4


def zipped():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.txt", "1")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b"1 2\n3 \0\0\0", "line 2: there is a NUL"),
        ("1 2\n3 4\n".encode("utf-16")[:-1], "line 2: this is not valid utf-16"),
        (gzip.compress(b"1 2\n3 4\n")[:-3], "cut short"),
        (gzip.compress(b"1 2\n3 4\n")[:-8] + b"12345678", "damaged"),
        (zipped(), "zip archive"),
        (pickle.dumps([[1]]), "pickle"),
        (saved(np.array([[None]]), allow_pickle=True), "pickled"),
        (saved(np.eye(3))[:-8], "calls for 72 bytes, but there are 64"),
        (saved(np.eye(3))[:30], "header is cut short"),
        (saved(np.array(["a"])), "not numbers"),
        (b"[" * 100_000, "nested too deeply"),
        (b"1e99999999999 1\n1 1/2\n", "exponent beyond the limit"),
        (b'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "entities"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_content(content, cause):
    with pytest.raises(InputError, match=cause):
        parse(content)


def test_paths_and_options(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such file") as missing:
        read(tmp_path / "absent")
    assert isinstance(pickle.loads(pickle.dumps(missing.value)), InputError)
    for path in (tmp_path, 3, None, "a\0b"):
        with pytest.raises(InputError):
            read(path)
    bad = {"format": "dot", "encoding": "zlib", "decimal": ";", "header": 1, "columns": "x"}
    for option, value in bad.items():
        with pytest.raises(InputError, match=option):
            parse("1", **{option: value})


@pytest.mark.parametrize(
    "content",
    [
        "p edge 1000000000 1\ne 1 2\n",
        "p edge 10 1000000000000\ne 1 2\n",
        "TYPE: HCP\nDIMENSION: 1000000000\nEDGE_DATA_SECTION\n1 2\n-1\n",
        SAMPLES["a.tsp"].replace("N: 3", "N: 40000000"),
        SAMPLES["a.atsp"].replace("N: 2", "N: 40000000"),
        SAMPLES["a.tour"].replace("N: 3", "N: 40000000"),
        "%%MatrixMarket matrix coordinate pattern general\n1000000000 1000000000 1\n1 1\n",
        "%%MatrixMarket matrix coordinate integer general\n1000000 1000000 1\n1 1 -" + "9" * 30,
        "%%MatrixMarket matrix array real general\n1000000 1000000\n1\n",
        ":~~?~~~~~\n",
        "~~??~~~~???\n",
        '{"nodes": 1000000000, "edges": []}',
        saved(np.eye(2)).replace(b"(2, 2), }" + b" " * 10, b"(999999, 999999), }"),
    ],
    ids=range(13),
)
def test_huge_claims_are_refused_without_the_allocation(content):
    tracemalloc.start()
    try:
        with pytest.raises((InputError, TooLargeError), match=r"limit|calls for|take \d+ char"):
            parse(content)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("line", [b"0 0\n", b"\n", b"?", b"Bw\n"])
def test_a_compression_bomb_is_refused_early(line, monkeypatch):
    monkeypatch.setattr(_source, "FREELY_UNPACKED", 100_000)
    file = io.BytesIO(gzip.compress(line * 1_000_000) * 1000)
    with pytest.raises(TooLargeError, match="unpacks to over 200 times"):
        read(file)
    assert file.tell() < 200_000


def test_the_limit_on_size_spares_streams(monkeypatch):
    monkeypatch.setattr(_source, "MOST_BYTES", 70_000)
    with pytest.raises(TooLargeError, match="limit is 70 kB"):
        parse("1.5 2\n" * 30_000)
    assert len(parse("D~{\n" * 40_000)) == 40_000
