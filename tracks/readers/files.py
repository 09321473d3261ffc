"""From a path to its bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers.limits import MAX_BYTES

NAME_THE_ENCODING = "save the file as UTF-8, or give its encoding, such as --encoding cp1250 or --encoding gbk"
_ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HEAD = 4096  # bytes in which XML shows its first tag
_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Text(NamedTuple):
    content: str  # with \n for every line end
    guessed: bool  # nothing said which code page it is in, and Windows-1252 was taken


def read_bytes(path: Path) -> bytes:
    if os.path.isdir(path):  # noqa: PTH112 (never raises, unlike Path.is_dir)
        raise InputError("this is a directory; name a file in it")
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except ValueError:  # a zero byte
        raise InputError("this is no file's name; check the path") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path and its permissions") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES / 1e6:g} MB; keep only the part that you need")
    return data


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, OLD_OFFICE))


def may_hold_xml(path: Path) -> bool:
    """Whether this is a folder, or a file with no word before its first <. A pipe is left unread."""
    try:
        if not path.is_file():
            return path.is_dir()
        with path.open("rb") as file:
            return bool(re.match(rb"\W*<", file.read(_HEAD)))
    except (OSError, ValueError):
        return False


def decode(data: bytes, encoding: str | None) -> Text:
    """A byte-order mark decides; then `encoding`, the zero bytes of UTF-16 and UTF-32, UTF-8, and a guess.

    The guess cannot change a number. Code pages agree on ASCII, and a byte that is a dash, a space or ‰ in
    Windows-1252 is the same elsewhere, or else a letter, which no number or unit holds.
    """
    if data.startswith(b"\x89HDF"):
        raise InputError("this is an HDF5 file, such as a compiled law; give the file that it was made from")
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _wide_encoding(data)
    guessed = False
    try:
        try:
            text = data.decode(known or "utf-8")
        except UnicodeDecodeError:
            if known or _mostly_utf8(data):
                raise
            text, guessed = data.decode("cp1252"), True
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {known or 'UTF-8 or Windows-1252'} text; {NAME_THE_ENCODING}") from None
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}; use a name such as utf-8, cp1250 or shift_jis") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds a zero byte, so this is not text; save it as CSV, xlsx, TOML or YAML")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z
    return Text(text.replace("\r\n", "\n").replace("\r", "\n"), guessed)


def _mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with a stray byte, whose other accents a code page would garble."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 3 * text.count("\ufffd")


def _wide_encoding(data: bytes) -> str | None:
    """Digits and punctuation have zeros as their high bytes, whose places tell width and byte order."""
    zeros = [data[offset::4].count(0) for offset in range(4)]
    if sum(zeros) <= len(data) / 8:
        return None
    if min(zeros[1], zeros[2]) > len(data) / 8:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"
