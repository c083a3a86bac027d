"""This module reads OpenDocument spreadsheets, as LibreOffice writes them."""

import re
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from dzwp_assets.sources.inbox.formats.grid import Area, Grid, error_value, uncalculated
from dzwp_assets.sources.inbox.formats.number_formats import formatted, iso_time, meets
from dzwp_assets.sources.inbox.formats.sheets import Cell, Sheet, check_size, trim

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_OWN_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SPACES = {f"{_TEXT}{name}" for name in ("s", "tab", "line-break")}
_FACTOR = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}display-factor"
_NUMBER = re.compile(r"(\D*)(\d(?:.*\d)?)(\D*)")
_SIGN = re.compile(r"[-\u2212()]")


class _Styles:
    """A file's styles say what each number is divided by before it is shown."""

    def __init__(self) -> None:
        self._by_name: dict[str, Element] = {}
        self._any_divides = False
        self.of_columns: list[tuple[range, str]] = []

    def add(self, styles: Element) -> None:
        self._by_name |= {style.get(f"{_STYLE}name", ""): style for style in styles}
        self._any_divides |= any(part.get(_FACTOR) for part in styles.iter())

    def divisor(self, cell: Element, column: int, value: float) -> float:
        if not self._any_divides:
            return 1
        default = (name for columns, name in self.of_columns if column in columns)
        name = cell.get(f"{_TABLE}style-name") or next(default, "")
        seen = set()
        while name and name not in seen and (style := self._by_name.get(name)) is not None:
            seen.add(name)
            chosen = [
                case.get(f"{_STYLE}apply-style-name", "")
                for case in style.iterfind(f"{_STYLE}map")
                if meets(value, case.get(f"{_STYLE}condition", "").removeprefix("value()"))
            ]
            if not chosen and (factors := [p.attrib[_FACTOR] for p in style if p.get(_FACTOR)]):
                return float(factors[0]) or 1
            inherited = (style.get(f"{_STYLE}{link}-style-name", "") for link in ("data", "parent"))
            name = next(filter(None, (*chosen, *inherited)), "")
        return 1


def read_ods(archive: ZipFile) -> list[Sheet]:
    """Return the sheets of an ods workbook. A hidden sheet has no rows."""
    sheets, hidden_styles = [], set()
    grid, row, column = Grid(), 1, 0
    styles = _Styles()
    if "styles.xml" in archive.namelist():
        with archive.open("styles.xml") as content:
            for shared in parse(content).iterfind(f"{_OFFICE}styles"):
                styles.add(shared)
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            if element.tag == f"{_STYLE}style":
                if any(part.get(f"{_TABLE}display") == "false" for part in element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_OFFICE}automatic-styles":
                styles.add(element)
            elif element.tag == f"{_TABLE}table-column":
                columns = range(column, column := column + _count(element, "columns-repeated"))
                grid.hidden_columns += [columns] * hidden
                default = element.get(f"{_TABLE}default-cell-style-name", "")
                styles.of_columns.append((columns, default))
            elif element.tag == f"{_TABLE}table-row":
                rows = range(row, row := row + _count(element, "rows-repeated"))
                _add_rows(grid, element, rows, hidden, styles)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                name = element.get(f"{_TABLE}name", "")
                hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                sheets.append(Sheet(name, (), hidden=True) if hidden else grid.sheet(name))
                grid, row, column = Grid(), 1, 0
                styles.of_columns.clear()
                element.clear()
    return sheets


def _add_rows(grid: Grid, element: Element, rows: range, hidden: bool, styles: _Styles) -> None:
    cells: dict[int, Cell] = {}
    column = 0
    for cell in element:
        columns = range(column, column := column + _count(cell, "columns-repeated"))
        high, wide = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if high * wide > 1:
            top, left = rows.start, columns.start
            grid.merged.append(Area(top, left, top + high - 1, left + wide - 1))
        if (value := _value(cell, rows.start, columns.start, styles)) != "":
            # A few bytes can repeat a cell without end.
            check_size(len(grid.cells) + len(rows), len(cells) + len(columns))
            cells |= dict.fromkeys(columns, value)
    if cells:
        grid.cells.update((row, cells.copy()) for row in rows)
        grid.hidden_rows.update(rows if hidden else ())


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _value(cell: Element, row: int, column: int, styles: _Styles) -> Cell:
    kind, lines = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    text = trim("\n".join(map(_text, lines)))
    if cell.get(_OWN_TYPE) == "error":
        return error_value(text, row, column)
    if kind is None and not lines and cell.get(f"{_TABLE}formula"):
        return uncalculated(row, column)
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        if (divisor := styles.divisor(cell, column, value)) != 1:
            value = float(f"{value / divisor:.15g}")
        code = _format_code(_SIGN.sub("", text) if value < 0 else text)
        return formatted(value, "0%" if kind == "percentage" else code)
    if kind in ("date", "time", "boolean"):
        return iso_time(cell.get(f"{_OFFICE}{kind}-value", text))
    return text or trim(cell.get(f"{_OFFICE}string-value", ""))


def _text(element: Element) -> str:
    own = " " if element.tag in _SPACES else element.text or ""
    return own + "".join(_text(part) + (part.tail or "") for part in element)


def _format_code(text: str) -> str:
    """Infer a number's format code from the text that the file shows for the number."""
    if not (match := _NUMBER.fullmatch(text)):
        return ""
    mask = re.sub(r"\d", "0", match[2]) if re.fullmatch(r"[\d -]+", match[2]) else "0.0"
    return f'"{match[1]}"{mask}"{match[3]}"'
