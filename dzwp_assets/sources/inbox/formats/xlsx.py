"""This module reads xlsx workbooks. It ignores namespaces, since strict xlsx has its own."""

import posixpath
import re
from collections.abc import Iterator
from functools import cache
from typing import IO
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from dzwp_assets.sources.inbox.formats.grid import Area, Grid, error_value, uncalculated
from dzwp_assets.sources.inbox.formats.number_formats import formatted, iso_time
from dzwp_assets.sources.inbox.formats.sheets import Cell, Sheet, trim

_TRUE = ("1", "true")
_ESCAPE = re.compile(r"_x(?!D[89A-F])([0-9A-F]{4})_", re.IGNORECASE)
# The built-in formats that change a number's meaning. Those from 27 are East Asian and Thai.
_BUILT_IN = (
    {9: "0%", 10: "0%", 46: "[h]", 67: "0%", 68: "0%"}
    | dict.fromkeys([*range(14, 23), *range(27, 37), 45, 47], "d")
    | dict.fromkeys([*range(50, 59), *range(71, 82)], "d")
)


def read_xlsx(archive: ZipFile) -> list[Sheet]:
    """Return the sheets of an xlsx workbook. A hidden sheet has no rows."""
    return _Workbook(archive).sheets()


class _Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        main = self._links("")["officeDocument"]
        self._root, self._linked = self._tree(main), self._links(main)
        self._from_1904 = self._flag("workbookPr", "date1904")
        # Libraries that cannot calculate store 0 for each formula, and set this flag.
        self._awaits_calculation = self._flag("calcPr", "fullCalcOnLoad")
        has_strings = self._linked.get("sharedStrings", "").lower() in self._parts
        items = self._stream("sharedStrings", "si") if has_strings else ()
        self._strings = [_text(item) for _, item in items]
        self._codes = self._format_codes()

    def sheets(self) -> list[Sheet]:
        sheets = []
        for entry in self._root.iterfind("{*}sheets/{*}sheet"):
            name = entry.attrib["name"]
            if entry.get("state", "visible") == "visible":
                (link,) = (value for key, value in entry.items() if key.endswith("}id"))
                sheets.append(self._grid(link).sheet(name))
            else:
                sheets.append(Sheet(name, (), hidden=True))
        return sheets

    def _grid(self, link: str) -> Grid:
        grid, row = Grid(), 0
        arrays: list[Area] = []
        for tag, element in self._stream(link, "row", "col", "mergeCell"):
            hidden = element.get("hidden") in _TRUE
            if tag == "row":
                row = int(float(element.get("r", row + 1)))
                if cells := dict(self._cells(element, row, arrays)):
                    grid.cells[row].update(cells)
                    if hidden:
                        grid.hidden_rows.add(row)
            elif tag == "mergeCell":
                grid.merged.append(_area(element.attrib["ref"]))
            elif hidden:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                grid.hidden_columns.append(range(first - 1, last))
        return grid

    def _cells(self, element: Element, row: int, arrays: list[Area]) -> Iterator[tuple[int, Cell]]:
        """Yield the column and the value of each filled cell in a row.

        ``arrays`` collects the areas of uncalculated array formulas. Such a formula fills several
        cells, but is stored only in the first.
        """
        space, column = element.tag.removesuffix("row"), -1
        v, f = f"{space}v", f"{space}f"
        for cell in element:
            column = _column(ref.rstrip("0123456789")) if (ref := cell.get("r")) else column + 1
            kind, stored, formula = cell.get("t", "n"), cell.findtext(v), cell.find(f)
            is_placeholder = stored == "0" and kind == "n" and self._awaits_calculation
            is_absent = stored is None or (not stored and kind != "str")
            value: Cell
            if kind == "inlineStr":
                value = "".join(map(_text, cell.iterfind(f"{space}is")))
            elif formula is not None and (is_placeholder or is_absent):
                value = uncalculated(row, column)
                if formula.get("t") == "array":
                    arrays[:] = [area for area in arrays if area.bottom >= row]
                    arrays.append(_area(formula.attrib["ref"]))
            elif is_placeholder and any(
                row <= area.bottom and area.left <= column <= area.right for area in arrays
            ):
                value = uncalculated(row, column)
            elif not stored:
                continue
            elif kind == "n":
                value = self._number(stored, cell.get("s", "0"))
            elif kind == "d":
                value = iso_time(stored.strip())
            elif kind == "s":
                value = self._strings[int(stored)]
            elif kind == "e":
                value = error_value(stored, row, column)
            else:
                value = str(stored in _TRUE).lower() if kind == "b" else _unescaped(stored)
            if value != "":
                yield column, value

    def _number(self, stored: str, style: str) -> Cell:
        try:
            value = float(stored)
        except ValueError:  # some libraries write text, and leave out its type
            return _unescaped(stored)
        code = self._codes.get(style)
        return formatted(value, code, self._from_1904) if code else value

    def _format_codes(self) -> dict[str, str]:
        """Return the number format of each cell style, keyed by the style's number."""
        if "styles" not in self._linked:
            return {}
        styles = self._tree(self._linked["styles"])
        codes = _BUILT_IN | {
            int(own.attrib["numFmtId"]): own.get("formatCode", "")
            for own in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        return {
            str(number): codes.get(int(style.get("numFmtId", 0)), "")
            for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def _flag(self, tag: str, name: str) -> bool:
        return any(found.get(name) in _TRUE for found in self._root.iterfind(f"{{*}}{tag}"))

    def _links(self, part: str) -> dict[str, str]:
        """Return the paths of the parts that ``part`` refers to, keyed by id and by type."""
        folder, name = posixpath.split(part)
        return {
            key: posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            for link in self._tree(posixpath.join(folder, "_rels", f"{name}.rels"))
            for key in (link.attrib["Id"], posixpath.basename(link.attrib["Type"]))
        }

    def _open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._parts[part.lower()])

    def _tree(self, part: str) -> Element:
        with self._open(part) as content:
            return parse(content).getroot()

    def _stream(self, link: str, *tags: str) -> Iterator[tuple[str, Element]]:
        with self._open(self._linked[link]) as content:
            for _, element in iterparse(content):
                if (tag := _local(element.tag)) in tags:
                    yield tag, element
                    element.clear()


@cache
def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _text(item: Element) -> str:
    """Return the text of a string item's plain and styled runs, without its phonetic guide."""
    runs = (run for part in item if _local(part.tag) != "rPh" for run in part.iter())
    return _unescaped("".join(run.text or "" for run in runs if _local(run.tag) == "t"))


def _unescaped(text: str) -> str:
    return trim(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), text))


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(letters)
    return sum((int(letter, 36) - 9) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _area(ref: str) -> Area:
    corners = re.findall(r"([A-Z]+)\$?(\d+)", ref)
    (left, top), (right, bottom) = corners[0], corners[-1]
    return Area(int(top), _column(left), int(bottom), _column(right))
