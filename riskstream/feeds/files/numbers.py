"""Numbers as people write them: decimal commas, thousands marks and currency signs."""

from collections.abc import Sequence

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files.sheet import LINE, Sheet, is_text, texts

_CURRENCY = (
    r"(?:[A-Z]{0,2}\p{Sc}|USDT?|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|BRL|SEK|NOK|DKK|PLN"
    r"|ZAR|MXN|KRW|RUB|TRY|Rs\.?|kr|zł)"
)
_ABSENT = r"(?i)^(?:[-–—.?]*|[-+]?(?:nan|inf|infinity)|null|none|nil|n/?a|n\.a\.|nd|\\N|#[A-Z].*)$"
_SCALES = {"K": 1e3, "M": 1e6, "B": 1e9}
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def parse_numbers(cells: pl.Series, decimal: str, *, abbreviated: bool = False) -> pl.Series:
    """Finite numbers, and null for all else. `abbreviated` allows volumes such as 8.7M."""
    if not is_text(cells):
        numbers = (cells if cells.dtype.is_numeric() else texts(cells)).cast(
            pl.Float64, strict=False
        )
    else:
        # With a decimal comma a point marks thousands, so the quick cast must not see it.
        quick = cells if decimal == "." else cells.str.replace_many([".", ","], ["_", "."])
        numbers = quick.cast(pl.Float64, strict=False)
        if numbers.null_count() > cells.null_count():
            rest = (numbers.is_null() & cells.is_not_null()).arg_true()
            numbers = numbers.scatter(rest, _parse_dressed(cells[rest], decimal, abbreviated))
    finite = numbers.is_finite()
    return numbers if finite.all() else numbers.set(~finite.fill_null(False), None)


def is_absent(cells: pl.Series) -> pl.Series:
    """Empty, or one of the ways to write that there is no value."""
    return texts(cells).str.contains(_ABSENT).fill_null(True)


def _undressed(cells: pl.Series) -> pl.Series:
    return (
        texts(cells)
        .str.normalize("NFKC")
        .str.replace_many(["−", "’"], ["-", "'"])
        .str.replace(rf"^([-+(]?) *{_CURRENCY} *", "$1")
        .str.replace(rf" *{_CURRENCY}(\)?)$", "$1")
        .str.replace(r"^\((.*)\)$|^([\d.,]+)-$", "-$1$2")
    )


def _pattern(decimal: str) -> str:
    marks = "[, ']" if decimal == "." else "[. ']"
    # India groups by two above the first thousand.
    grouped = rf"[1-9]\d{{0,2}}(?:{marks}\d{{3}})+|[1-9]\d?(?:{marks}\d\d)+{marks}\d{{3}}"
    return rf"^[-+]?(?:{grouped}|\d*)(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?$"


def _parse_dressed(cells: pl.Series, decimal: str, abbreviated: bool) -> pl.Series:
    text, scale = pl.col("text"), pl.lit(1.0)
    if abbreviated:
        scale = text.str.tail(1).str.to_uppercase().replace_strict(_SCALES, default=1.0)
        text = text.str.replace(r"(?i) ?[KMB]$", "")
    digits = text.str.replace_all(rf"[^-+\deE{decimal}]", "").str.replace(",", ".", literal=True)
    number = digits.cast(pl.Float64, strict=False) * scale
    frame = _undressed(cells).to_frame("text")
    return frame.select(pl.when(text.str.contains(_pattern(decimal))).then(number)).to_series()


def find_decimal(sheet: Sheet, keys: Sequence[str]) -> str:
    """The decimal mark of these columns, from the first rows that show it."""
    doubt: tuple[int, str] | None = None
    for chunk in sheet.chunks():
        written = [key for key in keys if is_text(chunk[key])]
        if not written:
            break
        cells = {key: _undressed(chunk[key]) for key in written}
        mark = _shown_mark(list(cells.values()))
        if mark is None:
            for column in cells.values():
                unclear = column.str.contains(_EITHER).arg_true()
                if doubt is None and len(unclear):
                    doubt = chunk[LINE][unclear[0]], column[unclear[0]]
            if doubt:
                others = [chunk[key] for key in sheet.keys if is_text(chunk[key])]
                mark = _shown_mark([_undressed(c).str.strip_chars_end("%KMB") for c in others])
        if mark:
            return mark
        # Only where semicolons or commas hint at a decimal comma is it worth reading on.
        if sheet.separator != ";" and (doubt is None or "." in doubt[1]):
            if doubt and sheet.separator not in (",", None):
                sheet.notes[f"the point in {doubt[1]} taken as decimal (see --decimal)"] = None
            return "."
    if doubt:
        raise InputError(
            f"{sheet.place(doubt[0])}: the mark in {doubt[1]!r} may be a decimal mark or separate "
            "thousands; name the decimal mark with --decimal . or --decimal ,"
        )
    return "."


def _shown_mark(columns: list[pl.Series]) -> str | None:
    cells = pl.concat(columns)
    point, comma = (cells.str.contains(_pattern(mark)) & cells.str.contains(r"\d") for mark in ".,")
    points, commas = int((point & ~comma).sum()), int((comma & ~point).sum())
    return None if not points + commas else "." if points >= commas else ","
