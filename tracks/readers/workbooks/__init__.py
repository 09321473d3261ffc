"""From an xlsx, xls or ods file to its sheets.

This needs each cell's format and formula, which python-calamine does not give: without them 0.5 % is 0.005, and an
error or a formula with no result is a blank.
"""

from __future__ import annotations

import io
import warnings
import zipfile

from tracks.errors import InputError
from tracks.readers.files import OLD_OFFICE
from tracks.readers.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_count
from tracks.readers.tables import Sheet
from tracks.readers.workbooks import ods, xls, xlsx
from tracks.readers.workbooks.common import SAVE_AGAIN


def read_sheets(data: bytes) -> list[Sheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            if data.startswith(OLD_OFFICE):
                return xls.read(data)
            archive = zipfile.ZipFile(unpacked := _unpack(data))
            return ods.read(archive) if "content.xml" in archive.namelist() else xlsx.read(archive, unpacked)
    except InputError:
        raise
    except Exception:  # zipfile, the XML parsers, openpyxl and xlrd raise all kinds for a damaged file
        raise InputError(
            f"the file is damaged, has a password, or is not an xlsx, xls or ods workbook; {SAVE_AGAIN}"
        ) from None


def _unpack(data: bytes) -> io.BytesIO:
    """A copy without compression, so that no part can grow past the size that it declares."""
    unpacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(unpacked, "w") as copy:
        check_count(sum(part.file_size for part in source.infolist()), MAX_UNPACKED_BYTES, "bytes when unpacked")
        for part in source.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with source.open(part) as file:
                copy.writestr(part.filename, file.read(part.file_size + 1))
    check_count(unpacked.getvalue().count(b"<"), 2 * MAX_CELLS, "XML tags")
    return unpacked
