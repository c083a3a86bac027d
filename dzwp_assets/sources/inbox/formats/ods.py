"""OpenDocument spreadsheets, as LibreOffice writes them."""

import re
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from dzwp_assets.sources.inbox.formats.grid import Area, Grid, error_value, uncalculated
from dzwp_assets.sources.inbox.formats.number_formats import clock, formatted
from dzwp_assets.sources.inbox.formats.sheets import Cell, Sheet, check_size, trim

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_OWN_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SPACES = {f"{_TEXT}{name}" for name in ("s", "tab", "line-break")}
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_NUMBER = re.compile(r"(\D*)(\d(?:.*\d)?)(\D*)")
_SIGN = re.compile(r"[-\u2212()]")


def read_ods(archive: ZipFile) -> list[Sheet]:
    sheets, hidden_styles = [], set()
    grid, row, column = Grid(), 1, 0
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            if element.tag == f"{_STYLE}style":
                if any(part.get(f"{_TABLE}display") == "false" for part in element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table-column":
                columns = range(column, column := column + _count(element, "columns-repeated"))
                grid.hidden_columns += [columns] * hidden
            elif element.tag == f"{_TABLE}table-row":
                rows = range(row, row := row + _count(element, "rows-repeated"))
                _add_rows(grid, element, rows, hidden)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                name = element.get(f"{_TABLE}name", "")
                hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                sheets.append(Sheet(name, (), hidden=True) if hidden else grid.sheet(name))
                grid, row, column = Grid(), 1, 0
                element.clear()
    return sheets


def _add_rows(grid: Grid, element: Element, rows: range, hidden: bool) -> None:
    cells: dict[int, Cell] = {}
    column = 0
    for cell in element:
        columns = range(column, column := column + _count(cell, "columns-repeated"))
        high, wide = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if high * wide > 1:
            top, left = rows.start, columns.start
            grid.merged.append(Area(top, left, top + high - 1, left + wide - 1))
        if (value := _value(cell, rows.start, columns.start)) != "":
            # A few bytes can repeat a cell without end.
            check_size(len(grid.cells) + len(rows), len(cells) + len(columns))
            cells |= dict.fromkeys(columns, value)
    if cells:
        grid.cells.update((row, cells.copy()) for row in rows)
        grid.hidden_rows.update(rows if hidden else ())


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _value(cell: Element, row: int, column: int) -> Cell:
    kind, lines = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    text = trim("\n".join(map(_text, lines)))
    if cell.get(_OWN_TYPE) == "error":
        return error_value(text, row, column)
    if kind is None and not lines and cell.get(f"{_TABLE}formula"):
        return uncalculated(row, column)
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        code = _format_code(_SIGN.sub("", text) if value < 0 else text)
        return formatted(value, "0%" if kind == "percentage" else code)
    if kind == "time" and (span := _DURATION.fullmatch(cell.attrib[f"{_OFFICE}time-value"])):
        days, hours, minutes, seconds = map(float, span.groups("0"))
        if days * 24 + hours > 24 * 366:  # a date that shows only its time
            return formatted(days + hours / 24 + minutes / 1440 + seconds / 86_400, "d")
        return clock(((days * 24 + hours) * 60 + minutes) * 60 + seconds)
    if kind in ("date", "boolean"):
        return cell.attrib[f"{_OFFICE}{kind}-value"].replace("T", " ").removeprefix("1899-12-30 ")
    return text or trim(cell.get(f"{_OFFICE}string-value", ""))


def _text(element: Element) -> str:
    own = " " if element.tag in _SPACES else element.text or ""
    return own + "".join(_text(part) + (part.tail or "") for part in element)


def _format_code(text: str) -> str:
    """The file holds what a number shows, from which its format follows."""
    if not (match := _NUMBER.fullmatch(text)):
        return ""
    mask = re.sub(r"\d", "0", match[2]) if re.fullmatch(r"[\d -]+", match[2]) else "0.0"
    return f'"{match[1]}"{mask}"{match[3]}"'
