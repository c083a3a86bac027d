"""This module reads delimited text files, such as CSV and TSV."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from dzwp_assets.sources.inbox.formats.decoding import decode
from dzwp_assets.sources.inbox.formats.sheets import Row, Sheet, UnreadableError, check_size, trim
from dzwp_assets.sources.inbox.rules import Rules

# Counts the cells of a row that are names of columns.
CountNames = Callable[[Sequence[str], Rules], int]

_DELIMITERS = ",;\t|"
_TOP_LINES = 200
_FIGURE = re.compile(r"[+-]?\d[\d.,:/ TZ+-]*")
_TEXT_FORMULA = re.compile(r'="(.*)"')  # Exports write ="007" to keep leading zeros.

# A column that is not used may hold a long text, such as a photo in base64.
csv.field_size_limit(max(csv.field_size_limit(), 200_000_000))


def read_delimited(raw: bytes, rules: Rules, count_names: CountNames) -> Sheet:
    """Return a delimited file as a sheet, after detecting its encoding and its delimiter."""
    decoded = decode(raw, rules)
    text = decoded.text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0\0" in text or text.endswith("\0") or "\0" in text.partition("\n")[0]:
        raise UnreadableError("holds zero bytes: it is not text, or is not fully written")
    # A single zero byte counts as a lost letter, which is a fault only in an id or a value.
    text = text.replace("\0", "\ufffd")
    top = [line[:20_000] for line in islice(io.StringIO(text[:1_000_000]), _TOP_LINES)]
    delimiter = max(_DELIMITERS, key=lambda candidate: _fit(top, candidate, rules, count_names))
    check_size(text.count("\n"), 1)
    check_size(text.count("\n") or 1, text.count(delimiter) // (text.count("\n") or 1))
    cut_off = _ends_early(text, delimiter)
    return Sheet(None, _rows(text, delimiter), delimiter, decoded.readings, cut_off)


def _fit(
    lines: list[str], delimiter: str, rules: Rules, count_names: CountNames
) -> tuple[int, int]:
    """Score a delimiter by the column names that it reveals, and then by how often it occurs.

    ``csv.Sniffer`` is not used, because decimal commas mislead it.
    """
    names = 0
    for line in lines:
        with suppress(csv.Error):
            names = max(names, count_names(next(_reader([line], delimiter), []), rules))
        if names >= 3:
            break
    return names, sum(line.count(delimiter) for line in lines)


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    # Excel obeys a first line such as "sep=;" and does not show it.
    text = re.sub(r'\A"?sep=."?\n', "", text)
    has_quotes, has_formulas = '"' in text, '="' in text
    number, stream, start = 0, io.StringIO(text), 0
    try:
        for number, cells in enumerate(_reader(stream, delimiter), 1):
            if has_quotes and _joins_rows(text[start : (start := stream.tell())], cells, delimiter):
                raise csv.Error
            if has_formulas:
                cells = [m[1] if (m := _TEXT_FORMULA.fullmatch(c)) else c for c in cells]
            yield number, [cell.strip() if cell.isalnum() else trim(cell) for cell in cells]
            number += 1
    except csv.Error:
        raise UnreadableError(f"row {number or 1} opens a quote that it does not close") from None


def _joins_rows(record: str, cells: list[str], delimiter: str) -> bool:
    """Return whether a stray quote has made one row of several.

    An address of two lines is quoted properly, and its second line does not have figures in the
    columns where the first has them.
    """
    first, *later = record.rstrip("\n").split("\n")
    wide = [line for line in later if line.count(delimiter) >= max(len(cells) - 1, 2)]
    if not wide:
        # An open quote takes in the rest of the file, however narrow its rows are.
        return any(delimiter in line for line in later) and record.count('"') == 1
    try:
        next(csv.reader([record], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    figures = _figures(first, delimiter)
    return first.count(delimiter) >= len(cells) - 1 and any(
        2 * len(figures & _figures(line, delimiter)) > len(figures) for line in wide
    )


def _figures(line: str, delimiter: str) -> set[int]:
    """Return the positions of a line's numbers and times, taking no notice of quotes."""
    return {
        n for n, cell in enumerate(line.split(delimiter)) if _FIGURE.fullmatch(cell.strip('" '))
    }


def _ends_early(text: str, delimiter: str) -> bool:
    """Return whether the last line is cut off: it has no line end, and too few cells."""
    *before, last = text[-20_000:].split("\n")[-6:]
    widths = [line.count(delimiter) for line in before if delimiter in line]
    return bool(last.strip() and widths) and '"' not in last and last.count(delimiter) < min(widths)
