"""The one place where files are read and written."""

import codecs
import contextlib
import fcntl
import os
import re
import stat
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from dypdl_tools.errors import InputError, Position
from dypdl_tools.support.input_errors import closest
from dypdl_tools.support.limits import FILE_BYTES

StrPath = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: The first bytes of gzip, zip, bzip2, xz and Zstandard.
_ARCHIVE = re.compile(rb"\x1f\x8b|PK\x03\x04|BZh[1-9]1AY&SY|\xfd7zXZ\x00|\x28\xb5\x2f\xfd")
#: What a terminal shows as colour, and a log of it keeps.
COLOUR = re.compile(r"\x1b\[[\d;]*+[mK]")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_STANDARD_STREAMS = {"/dev/stdout": "/dev/fd/1", "/dev/stderr": "/dev/fd/2"}


@dataclass(frozen=True)
class Source:
    """Decoded text, and the name that messages give it. A pipe can be read only once."""

    name: str
    text: str = field(repr=False)


def read_source(path: StrPath | Source) -> Source:
    """The text of a file or pipe (`-` is standard input), with plain newlines and spaces."""
    if isinstance(path, Source):
        return path
    name = os.fspath(path)
    return Source("<stdin>" if name == "-" else name, decode(read_bytes(name), name))


def read_bytes(path: StrPath) -> bytes:
    name = os.fspath(path)
    try:
        with open(0, "rb", closefd=False) if name == "-" else open(name, "rb") as stream:
            data = bytearray()
            while chunk := stream.read(2**22):
                data += chunk
                FILE_BYTES.check(len(data), "the file", Position(name))
    except OSError as error:
        hint = _similar_file(name) if isinstance(error, FileNotFoundError) else None
        raise InputError(f"cannot read the file: {error.strerror}", Position(name), hint) from None
    return bytes(data)


def _similar_file(path: str) -> str | None:
    folder, name = os.path.split(path)
    try:
        close = closest(name, sorted(os.listdir(folder or ".")), cutoff=0.8)
    except OSError:
        return None
    return f"did you mean `{os.path.join(folder, close)}`?" if close and close != name else None


def decode(data: bytes, name: str) -> str:
    if _ARCHIVE.match(data):
        raise InputError("this is not a text file: it is compressed", Position(name), "unpack it")
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"broken {encoding} text: {error.reason}", Position(name)) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("this is not a text file: it holds a NUL byte", Position(name, line))
    if not text.isascii():
        text = _ODD_SPACES.sub(" ", text).replace("\ufeff", "").replace("\u200b", "")
    return COLOUR.sub("", text).removesuffix("\x1a")


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write the files atomically; none is replaced until all are on the disk."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            if stream := _open_in_place(path):
                with stream:
                    stream.write(data)
                continue
            target = Path(os.path.realpath(path))
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = target.with_name(f".dypdl-{os.urandom(6).hex()}.tmp")
            with drafts[target].open("xb") as draft_stream:
                with contextlib.suppress(OSError):  # A private file stays private.
                    os.fchmod(draft_stream.fileno(), stat.S_IMODE(target.stat().st_mode))
                draft_stream.write(data)
        for path, draft in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def _open_in_place(path: Path) -> BinaryIO | None:
    """A stream for a descriptor, a device or a pipe, which must not be replaced by a file."""
    name = _STANDARD_STREAMS.get(str(path), str(path))
    if found := re.fullmatch(r"/dev/fd/([0-9]{1,9})", name):
        # Opening the name again would empty a file that holds other output, such as a log.
        descriptor = int(found[1])
        if descriptor <= 2 or fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND:
            return open(descriptor, "wb", closefd=False)
    elif not path.exists() or path.is_file() or path.is_dir():
        return None
    return path.open("wb")


def write_file(path: StrPath, content: str | bytes) -> None:
    write_files({Path(path): content})


def append_line(path: Path, line: str) -> None:
    """Add a whole line to the file, or nothing."""
    try:
        with open(path, "ab", buffering=0) as stream:
            size, rest = stream.tell(), (line + "\n").encode()
            try:
                while rest:
                    rest = rest[stream.write(rest) :]
            finally:
                if rest:
                    stream.truncate(size)
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot write the file: {error.strerror}", Position(str(path)))
