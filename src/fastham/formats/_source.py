"""The one place where bytes come in: opening, unpacking, decoding and the limits on size."""

import codecs
import io
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from itertools import chain
from typing import Any, Self

from fastham._errors import InputError, TooLargeError
from fastham.runtime._run import Run
from fastham.runtime._units import size

MOST_BYTES = 2_000_000_000  # of a file that is read whole, or of one line of a stream
MOST_VERTICES = 50_000_000
# Beyond its first 64 MB a file may unpack to 200 times its size. Lists of graphs, edges and points
# stay under 30 times; a run of one byte, in gzip, reaches 1000.
FREELY_UNPACKED = 64_000_000
MOST_EXPANSION = 200
MEMORY_PER_BYTE = 20  # while text is parsed: a cell of four bytes becomes an object of seventy
CHUNK = 1 << 16

PACKINGS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\0": "lzma"}
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
FOREIGN = {
    rb"PK\x03\x04": "a zip archive, such as .xlsx or .npz: unpack it, or save it as CSV or .npy",
    rb"\xd0\xcf\x11\xe0": "an Office document: save it as CSV",
    rb"\x28\xb5\x2f\xfd": "packed with zstd: pipe it through `zstd -dc`",
    rb"\x80[\x02-\x05]": "a pickle, which could run any code and is never read",
    rb">>(planar|edge)_code": "in a binary code of plantri: write graph6 with its option -g",
    rb"(?s).{257}ustar[\0 ]": "a tar archive: unpack it",
}
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

# What is not UTF-8 is read, byte by byte, as Windows in the West would.
STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


class MissingFileError(FileNotFoundError, InputError):
    """There is no such file. With the bases the other way round, Dask could not unpickle it."""


def shown(text: str) -> str:
    """A piece of a file, short and safe for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Name the place in an error from code that knows nothing of files."""
    try:
        yield
    except (InputError, TooLargeError) as error:
        raise type(error)(f"{place}: {error}") from None


def check_vertices(n: int, place: str) -> int:
    if n > MOST_VERTICES:
        claim = f"{n:,}" if n < 10**30 else "over 1e+30"
        raise TooLargeError(f"{place}: the size is {claim}; the limit is {MOST_VERTICES:,}")
    return n


def require_memory(memory: float, place: str) -> None:
    Run().require_memory(memory, f"{place}: reading it")


class _Chunks(io.RawIOBase):
    """Chunks as a file, with a count of the bytes taken."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest, self.taken = chunks, memoryview(b""), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        self.taken += count
        return count


class Source:
    """A path, "-" or an open file. In a `with` block, take `text`, `data` or `batches`."""

    def __init__(self, file: Any, encoding: str | None = None) -> None:
        self._file, self._encoding = file, encoding
        self._stack = ExitStack()
        self._text: str | None = None
        self.guessed_encoding: str | None = None
        self.head = b""  # the start of the unpacked bytes: a whole line, unless that is very long
        if hasattr(file, "read"):
            name = getattr(file, "name", None)
            self.name = name if isinstance(name, str) else "the input"
        elif isinstance(file, str | bytes | os.PathLike):
            self.name = "standard input" if file == "-" else os.fsdecode(file)
        else:
            raise InputError(f"expected a path or an open file, not {type(file).__name__}")
        stem, suffix = os.path.splitext(self.name.lower())
        self.suffix = (os.path.splitext(stem)[1] if suffix in PACKED_SUFFIXES else suffix)[1:]

    def __enter__(self) -> Self:
        try:
            self._start()
        except BaseException:
            self._stack.close()
            raise
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._stack.close()
        if isinstance(error, UnicodeError):  # some codecs fail even when told to replace
            raise InputError(f"{self.name}: it is not valid {self._encoding}: {error}") from None

    def at(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.at(line)}: {cause}")

    def _open(self) -> Any:
        if hasattr(self._file, "read"):
            return self._file
        if self._file == "-":
            return getattr(sys.stdin, "buffer", sys.stdin or io.BytesIO())
        try:
            return self._stack.enter_context(open(self._file, "rb"))
        except FileNotFoundError:
            raise MissingFileError(f"{self.name}: no such file") from None
        except (OSError, ValueError) as error:
            raise InputError(f"{self.name}: {getattr(error, 'strerror', error)}") from None

    def _raw_chunks(self) -> Iterator[bytes]:
        stream = self._open()
        read = getattr(stream, "read1", stream.read)  # read1 does not wait for a full chunk
        while chunk := read(CHUNK):
            if isinstance(chunk, str):
                self._encoding, chunk = "utf-8", chunk.encode(errors="replace")
            yield chunk

    def _start(self) -> None:
        self._chunks = self._raw_chunks()
        self._take_head()
        for magic, packing in PACKINGS.items():
            if re.match(magic, self.head):
                self._chunks = self._unpack(packing, chain([self.head], self._chunks))
                self._take_head()
                break
        for magic, what in FOREIGN.items():
            if re.match(magic, self.head):
                raise InputError(f"{self.name}: the file is {what}")
        self._encoding = _evident_encoding(self.head) or self._encoding or _declared(self.head)

    def _take_head(self) -> None:
        self.head = b""
        for chunk in self._chunks:
            self.head += chunk
            if len(self.head) >= CHUNK or b"\n" in self.head.lstrip():
                break

    def _unpack(self, packing: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
        packed, total, line = _Chunks(chunks), 0, 1
        held: list[bytes] = []  # no work is spent on what may yet be refused
        with import_module(packing).open(io.BufferedReader(packed)) as stream:
            while chunk := self._unpack_chunk(stream, line):
                total, line = total + len(chunk), line + chunk.count(b"\n")
                held.append(chunk)
                # The unpacker reads ahead, so the last of the packed bytes may be unused as yet.
                if total <= MOST_EXPANSION * (packed.taken - CHUNK):
                    yield from held
                    held.clear()
                elif total > max(FREELY_UNPACKED, MOST_EXPANSION * packed.taken):
                    raise TooLargeError(
                        f"{self.name}: it unpacks to over {MOST_EXPANSION} times its size; "
                        "if that is meant, unpack it first"
                    )
        yield from held

    def _unpack_chunk(self, stream: io.BufferedIOBase, line: int) -> bytes:
        try:
            return stream.read1(CHUNK)
        except EOFError:
            raise self.error(line, "the compressed file is cut short") from None
        except Exception as error:  # each packing has errors of its own
            raise self.error(line, f"the compressed file is damaged: {error}") from None

    def _check_size(self, count: int, memory_per_byte: int, last: int) -> None:
        if count > MOST_BYTES:
            raise TooLargeError(f"{self.name}: the limit is {size(MOST_BYTES)} for one input")
        if count >> 22 != last >> 22:  # every four megabytes
            require_memory(count * memory_per_byte, self.name)

    def data(self, memory_per_byte: int = 2) -> bytearray:
        """All the bytes."""
        data = bytearray(self.head)
        for chunk in self._chunks:
            data += chunk
            self._check_size(len(data), memory_per_byte, len(data) - len(chunk))
        return data

    def head_text(self) -> str:
        return _plain(self.head.decode(self._encoding or "latin-1", "ignore"))

    def text(self) -> str:
        """All the text, with "\\n" for every kind of line end."""
        if self._text is None:
            self._check_text(self.head_text())
            text = _plain(self._decode(self.data(MEMORY_PER_BYTE)))
            self._text = unicodedata.normalize("NFC", text)  # an accented name has one spelling
            self._check_text(self._text)
        return self._text

    def _check_text(self, text: str) -> None:
        if (found := text.find("\0")) >= 0:
            line = text.count("\n", 0, found) + 1
            raise self.error(line, "there is a NUL byte: the file is damaged, or it is not text")

    def _decode(self, data: bytearray) -> str:
        encoding = self._encoding or "utf-8"
        try:
            return data.decode(encoding)
        except UnicodeError as error:
            if self._encoding is not None:
                before = data[: getattr(error, "start", 0)].decode(encoding, "replace")
                cause = f"this is not valid {encoding}: it is cut short or in another encoding"
                raise self.error(before.count("\n") + 1, cause) from None
        # Code pages agree on digits and keywords, so only labels depend on this guess.
        self.guessed_encoding = "cp1252"
        return data.decode("utf-8", "surrogateescape").translate(STRAY_BYTES)

    def batches(self) -> Iterator[list[str]]:
        """The lines, in lists of as many as have arrived."""
        if self._text is not None:
            yield self._text.split("\n")
            return
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self._encoding or "utf-8")("replace"), translate=True
        )
        unfinished: list[str] = []
        length = 0
        for chunk in chain([self.head], self._chunks):
            *lines, rest = _plain(decoder.decode(chunk)).split("\n")
            if lines:
                lines[0] = "".join([*unfinished, lines[0]])
                unfinished, length = [], 0
                yield lines
            unfinished.append(rest)
            self._check_size(length + len(rest), 4, length)
            length += len(rest)
        yield ["".join([*unfinished, decoder.decode(b"", final=True)])]


def _plain(text: str) -> str:
    """Without byte-order marks (joined files have several), DOS's end mark and odd line ends."""
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _evident_encoding(head: bytes) -> str | None:
    """The encoding of a byte-order mark, or UTF-16 without one, known by its zero bytes."""
    if re.match(rb"([^\0]\0){2}", head):
        return "utf-16-le"
    if re.match(rb"(\0[^\0]){2}", head):
        return "utf-16-be"
    return next((name for mark, name in BYTE_ORDER_MARKS if head.startswith(mark)), None)


def _declared(head: bytes) -> str | None:
    """The code page that XML declares."""
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    if declared is None or declared[1].lower().startswith(b"utf"):  # often left over after saving
        return None
    try:
        "".encode(declared[1].decode())
    except (LookupError, ValueError):
        return None
    return declared[1].decode()
