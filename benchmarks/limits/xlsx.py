"""Writing and reading large workbooks as plain XML, which is quick and owes nothing to tabsim."""

import re
import zipfile
from collections.abc import Iterable
from html import unescape

BOOK = "book.xlsx"
_OFFICE = "http://schemas.openxmlformats.org"
_MAIN = f"{_OFFICE}/spreadsheetml/2006/main"
_LINKS = f"{_OFFICE}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"


def _link(kind: str, target: str) -> str:
    link = f'<Relationship Id="r1" Type="{_LINKS}/{kind}" Target="{target}"/>'
    return f'<Relationships xmlns="{_OFFICE}/package/2006/relationships">{link}</Relationships>'


_PARTS = {
    "[Content_Types].xml": f'<Types xmlns="{_OFFICE}/package/2006/content-types">'
    f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/></Types>',
    "_rels/.rels": _link("officeDocument", "xl/workbook.xml"),
    "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}">'
    '<sheets><sheet name="Sheet1" sheetId="1" r:id="r1"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": _link("worksheet", "worksheets/sheet1.xml"),
}


def number(place: str, value: float, formula: str = "", attributes: str = "") -> str:
    inner = f"<f{attributes}>{formula}</f>" if formula else ""
    return f'<c r="{place}">{inner}<v>{value}</v></c>'


def text(place: str, value: str) -> str:
    return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'


def write(rows: Iterable[str], after: str = "") -> None:
    """Writes BOOK with one sheet. Each of `rows` is its cells; `after` follows the last."""
    with zipfile.ZipFile(BOOK, "w", zipfile.ZIP_DEFLATED) as book:
        for name, content in _PARTS.items():
            book.writestr(name, content)
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(f'<worksheet xmlns="{_MAIN}"><dimension ref="A1"/><sheetData>'.encode())
            for row, cells in enumerate(rows, 1):
                sheet.write(f'<row r="{row}">{cells}</row>'.encode())
            sheet.write(f"</sheetData>{after}</worksheet>".encode())


def fill_up(size: int) -> None:
    """Adds a part to BOOK, so that it unpacks to exactly `size` bytes."""
    with zipfile.ZipFile(BOOK, "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/media/rest.bin", bytes(size - sum(p.file_size for p in book.infolist())))


def last_row(sheet: str) -> list[tuple[str, str, str]]:
    """The address, formula and stored value of each cell in the last row of a sheet of BOOK."""
    with zipfile.ZipFile(BOOK) as book:
        names = re.findall(r'<sheet name="([^"]*)"', book.read("xl/workbook.xml").decode())
        tail = b""
        with book.open(f"xl/worksheets/sheet{names.index(sheet) + 1}.xml") as part:
            while chunk := part.read(2**23):
                tail = tail[-(2**23) :] + chunk
    row = tail.rpartition(b"<row ")[2].decode()
    cells = re.findall(r'<c r="(\w+)"[^>]*>(?:<f>([^<]*)</f>)?<v>([^<]*)</v>', row)
    return [(place, unescape(formula), value) for place, formula, value in cells]
