"""From a file or a folder to the profiles in it. No DTD or entity is read, and a folder has one file's limits."""

from __future__ import annotations

import os
import re
from contextlib import nullcontext
from pathlib import Path
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from tracks.errors import InputError
from tracks.readers.entries import located
from tracks.readers.files import NAME_THE_ENCODING, decode, read_bytes
from tracks.readers.limits import MAX_BYTES, MAX_DEPTH, MAX_STOPS, MAX_VALUES, check_count
from tracks.readers.sfera.elements import Element

MAX_FILES = MAX_STOPS  # a segment often has a file of its own, and reaches from one stop to the next
_PROFILES = ("JourneyProfile", "SegmentProfile", "TrainCharacteristics")
_PAYLOADS = {"SFERA_G2B_ReplyMessage": "G2B_ReplyPayload", "SFERA_G2B_EventMessage": "G2B_EventPayload"}
_ROOT = re.compile("|".join(("SFERA_", *_PROFILES)).encode())
_FOLDERS_SHOWN = 3
_HEAD = 4096  # bytes in which a file that is not named .xml must show its root
_BEFORE_THE_FIRST_TAG = b"\xef\xbb\xbf\xfe\xff \t\r\n"  # byte-order marks and space
_CODE_PAGE = re.compile(
    rb"""\s*<\?xml[^>]{0,99}encoding\s*=\s*["']((?:iso|windows|cp|latin|koi|shift|euc|gb|big)[\w-]{1,20})["']""", re.I
)


def holds_sfera(path: Path) -> bool:
    """Whether this is a folder with XML files or their folders, or an XML file that is named or starts as SFERA's."""
    try:
        if path.is_dir():
            return bool(_files(path) or _folders(path))
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD).replace(b"\0", b"").lstrip(_BEFORE_THE_FIRST_TAG)
    except (OSError, ValueError):
        return False
    return head.startswith(b"<") and (path.suffix.lower() == ".xml" or bool(_ROOT.search(head)))


def read_messages(path: Path, encoding: str | None) -> list[Element]:
    """Every bare profile, and all that the messages carry."""
    in_folder = path.is_dir()
    files = _files(path) if in_folder else [path]
    if not files:
        names = ", ".join(f"{name!r:.60}" for name in _folders(path)[:_FOLDERS_SHOWN])
        raise InputError(f"its XML files are in folders of their own; name the folder of one journey, such as {names}")
    check_count(len(files), MAX_FILES, "XML files")
    builder = _Builder()
    contents: list[Element] = []
    size = 0
    for file in files:
        with located(file.name) if in_folder else nullcontext():
            data = read_bytes(file)
            size += len(data)
            check_count(size, MAX_BYTES, "bytes of XML in the folder")
            root = builder.parse(_text(data, encoding), file.name if in_folder else "")
        if root.tag in _PROFILES:
            contents.append(root)
        elif root.tag in _PAYLOADS:
            contents += (child for payload in root.all(_PAYLOADS[root.tag]) for child in payload.children)
        elif not (in_folder and root.tag.startswith("SFERA_")):  # such as the request beside its reply
            raise root.fault(f"this XML is not read; its root must be one of {', '.join((*_PAYLOADS, *_PROFILES))}")
    return contents


def _files(folder: Path) -> list[Path]:
    with os.scandir(folder) as entries:
        names = [entry.name for entry in entries if entry.is_file()]
    return [folder / name for name in sorted(names) if name.lower().endswith(".xml") and not name.startswith(".")]


def _folders(folder: Path) -> list[str]:
    """The names of the folders in it that hold XML files."""
    with os.scandir(folder) as entries:
        names = [entry.name for entry in entries if entry.is_dir() and os.access(entry, os.R_OK | os.X_OK)]
    return [name for name in sorted(names) if not name.startswith(".") and _files(folder / name)]


def _text(data: bytes, encoding: str | None) -> str:
    """XML is Unicode unless it declares a code page, so none is guessed."""
    declared = _CODE_PAGE.match(data)
    text, guessed = decode(data, encoding or (declared[1].decode() if declared else None))
    if guessed:
        raise InputError(f"this is not UTF-8, and declares no other encoding; {NAME_THE_ENCODING}")
    return text


class _Builder:
    """The parser's target. It counts the elements of all files as they come, so that none past a limit is kept."""

    def __init__(self) -> None:
        self._count = 0

    def parse(self, text: str, file: str) -> Element:
        body = text.lstrip()
        self._file, self._skipped_lines = file, text.count("\n", 0, len(text) - len(body))
        self._open: list[tuple[Element, list[str]]] = [(Element("", {}, file, 0), [])]
        parser = DefusedXMLParser(target=self, forbid_dtd=True)
        self._expat = parser.parser
        try:
            parser.feed(body.encode("utf-8", "replace").decode())
            parser.close()
        except DefusedXmlException:
            raise InputError(f"line {self._line}: a DTD or an entity is never read; remove the <!DOCTYPE>") from None
        except ParseError as error:
            line, cause = error.position[0] + self._skipped_lines, ErrorString(error.code)
            raise InputError(f"line {line}: broken XML ({cause}); check the tags, and that the file is whole") from None
        return self._open[0][0].children[0]

    @property
    def _line(self) -> int:
        return self._expat.CurrentLineNumber + self._skipped_lines

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._count += 1
        check_count(self._count, MAX_VALUES, "XML elements")
        if len(self._open) > MAX_DEPTH:
            raise InputError(f"line {self._line}: elements are nested over {MAX_DEPTH} levels deep; check the end tags")
        values = {name: trimmed for name, value in attributes.items() if (trimmed := " ".join(value.split()))}
        element = Element(tag.rpartition("}")[2], values, self._file, self._line)
        self._open[-1][0].children.append(element)
        self._open.append((element, []))

    def data(self, text: str) -> None:
        self._open[-1][1].append(text)

    def end(self, tag: str) -> None:
        element, parts = self._open.pop()
        element.text = " ".join("".join(parts).split())
