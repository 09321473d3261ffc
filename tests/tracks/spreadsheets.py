"""Sheets, as lists of rows by name, saved in each kind of file."""

import csv
import io
import zipfile
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import xlwt

_ODS = (
    '<o:document-content xmlns:o="{0}office:1.0" xmlns:t="{0}table:1.0" xmlns:x="{0}text:1.0" xmlns:s="{0}style:1.0">'
)


def sheet(text):
    """Rows from lines whose cells are parted by commas."""

    def cell(word):
        try:
            return float(word) if word[:1] != "+" else word
        except ValueError:
            return word

    return [[cell(word) for word in line.split(",")] for line in text.splitlines()]


def save_text(path, rows, delimiter=",", mark=".", encoding="utf-8"):
    def typed(cell):
        text = f"{cell:.12g}" if isinstance(cell, float) else cell
        return text.replace(".", mark) if text[:1] in "-0123456789K" else text

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([typed(cell) for cell in row] for row in rows)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


def save_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append([None if cell == "" else cell for cell in row])
    book.save(path)
    return path


def save_xls(path, sheets):
    """A cell may be a value and its format."""
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        page = book.add_sheet(name)
        for number, row in enumerate(rows):
            for place, cell in enumerate(row):
                value, form = cell if isinstance(cell, tuple) else (cell, "General")
                if value != "":
                    page.write(number, place, value, xlwt.easyxf(num_format_str=form))
    book.save(path)
    return path


def ods_markup(sheets, styles=""):
    """A cell in bytes is markup."""

    def cell(value):
        if isinstance(value, float):
            return f'<t:table-cell o:value-type="float" o:value="{value!r}"><x:p>{value:.1f}</x:p></t:table-cell>'
        if isinstance(value, bytes):
            return value.decode()
        return f'<t:table-cell o:value-type="string"><x:p>{escape(value)}</x:p></t:table-cell>'

    rest = '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
    tables = "".join(
        f"<t:table t:name={quoteattr(name)} t:style-name={quoteattr(name)}>"
        + "".join(f"<t:table-row>{''.join(map(cell, row))}{rest}" for row in rows)
        + f'<t:table-row t:number-rows-repeated="1048000">{rest}</t:table>'
        for name, rows in sheets.items()
    )
    opening = _ODS.format("urn:oasis:names:tc:opendocument:xmlns:")
    return f"{opening}{styles}<o:body><o:spreadsheet>{tables}</o:spreadsheet></o:body></o:document-content>".encode()


def packed_ods(markup):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", markup)
    return packed.getvalue()


def save_ods(path, sheets, styles=""):
    path.write_bytes(packed_ods(ods_markup(sheets, styles)))
    return path


WORKBOOKS = {"xlsx": save_xlsx, "xls": save_xls, "ods": save_ods}
