"""Which column of a market file plays which role."""

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files.clock import mostly
from riskstream.feeds.files.names import (
    BOOK_WORDS,
    ORDER_ACTIONS,
    ROLES,
    TRADE_WORDS,
    is_known,
    plain,
)
from riskstream.feeds.files.numbers import is_absent, parse_numbers
from riskstream.feeds.files.sheet import LINE, Sheet, texts

OHLC = ("open", "high", "low", "close")
PRICES = (*OHLC, "price", "bid", "ask")
AMOUNTS = ("size", "trades")

_EXAMPLE = "name the columns in order with --columns, such as time,price,size or time,bid,ask,-"
_BINANCE_WIDTH, _BINANCE_TRADES = 12, "8"


def check_names(columns: tuple[str, ...]) -> None:
    for name in columns:
        if name != "-" and not is_known(name):
            raise InputError(
                f"--columns has {name!r}, which is no role; use date, time, symbol, price, size, "
                "bid, ask, id, open, high, low, close, volume or trades, and - to skip a column"
            )


def symbol_key(sheet: Sheet) -> str | None:
    if not sheet.names:
        return "0" if mostly(sheet.sample["0"], r"^\D+\d{0,4}$") else None
    filled = (
        key
        for key in sheet.matches(ROLES["symbol"])
        if texts(sheet.sample[key]).is_not_null().any()
    )
    return next(filled, None)


def find_roles(sheet: Sheet, times: list[str]) -> dict[str, str]:
    """The key of the column for each role that the file fills."""
    if not times:
        raise InputError(f"{_start(sheet)} has no column of dates or times; {_EXAMPLE}")
    roles = _named_roles(sheet, times) if sheet.names else _unnamed_roles(sheet, times)
    if (symbol := symbol_key(sheet)) is not None:
        roles["symbol"] = symbol
    others = [key for key in sheet.keys if key not in (*times, *roles.values())]
    others = [key for key in others if not is_absent(sheet.sample[key]).all()]
    if roles.keys().isdisjoint(PRICES) and len(others) == 1 and "size" not in roles:
        roles["price"] = others[0]
    if "high" in roles and "low" in roles and "close" not in roles and "price" in roles:
        roles["close"] = roles["price"]
    if "close" in roles and ("price" not in roles or "high" in roles or "open" in roles):
        wanted = [*OHLC, *AMOUNTS]
    elif "price" in roles:
        wanted = ["price", "size", "id", "action"]
    elif "bid" in roles and "ask" in roles:
        wanted = ["bid", "ask"]
    else:
        problem = "has no price, close, or bid and ask" if sheet.names else "has no header"
        raise InputError(f"{_start(sheet)} {problem}; {_EXAMPLE}")
    return {role: roles[role] for role in ("symbol", *wanted) if role in roles}


def _start(sheet: Sheet) -> str:
    if sheet.names:
        return f"{sheet.name}, with the columns {', '.join(filter(None, sheet.names))[:200]},"
    cells = ", ".join(str(cell or "") for cell in sheet.sample.select(sheet.keys).row(0))
    return f"{sheet.place(sheet.sample[LINE][0])}: the table that begins {cells[:200]!r}"


def _named_roles(sheet: Sheet, times: list[str]) -> dict[str, str]:
    roles = {}
    for role in (*PRICES, *AMOUNTS, "id", "action"):
        empty = []
        for key in sheet.matches(ROLES[role]):
            if key in times:
                continue
            # Platforms export every column they have, and fill the unused ones with zeros.
            if _has_content(sheet.sample[key]):
                roles[role] = key
                break
            empty.append(key)
        if empty and role not in roles and (role != "price" or not _has_quotes(sheet)):
            roles[role] = empty[0]
    if "size" not in roles:
        # Crypto files name the unit: 'Volume BTC', then 'Volume USD'.
        volumes = [key for key in sheet.keys if plain(sheet.label(key)).startswith("volume")]
        if volumes:
            roles["size"] = volumes[0]
    return roles


def _has_content(cells: pl.Series) -> bool:
    return bool((~is_absent(cells) & texts(cells).str.contains(r"[^0.,]")).any())


def _has_quotes(sheet: Sheet) -> bool:
    return all(next(sheet.matches(ROLES[side]), None) for side in ("bid", "ask"))


def _unnamed_roles(sheet: Sheet, times: list[str]) -> dict[str, str]:
    """Only bars show their columns by their values: the high is highest and the low lowest."""
    keys = sheet.keys[int(times[-1]) + 1 :]
    if len(keys) < len(OHLC):
        return {}
    for decimal in ".,":
        first, high, low, last = (parse_numbers(sheet.sample[key], decimal) for key in keys[:4])
        inside = (low > 0) & (low <= first) & (low <= last) & (first <= high) & (last <= high)
        if (inside & (high < 2 * low)).sum() >= 0.95 * len(inside):
            roles = dict(zip((*OHLC, "size"), keys, strict=False))
            if sheet.width == _BINANCE_WIDTH:
                roles["trades"] = _BINANCE_TRADES
            sheet.notes["no header (see --columns)"] = None
            return roles
    return {}


def is_trade(actions: pl.Series) -> pl.Series:
    return texts(actions).str.to_lowercase().is_in(TRADE_WORDS).fill_null(False)


def mixes_events(sheet: Sheet, key: str) -> bool:
    """Whether the column tells trades from orders, whose prices may be far from the market."""
    label = sheet.label(key)
    # Under another name, single letters are as likely to be sides or order types.
    orders = BOOK_WORDS + (ORDER_ACTIONS if plain(label) == "action" else ())
    for chunk in sheet.chunks():
        words = texts(chunk[key].unique()).str.to_lowercase()
        if is_trade(words).any():
            return True
        if not words.is_in(orders).any():
            return False
    raise InputError(
        f"{sheet.name}: the column {label!r} shows orders or quotes but no trade; export trades, "
        "or skip the column with --columns if every row is one"
    )


def has_trade_ids(sample: pl.DataFrame) -> bool:
    """A column called id may number instruments or accounts, and those come back at other times."""
    rows = sample.drop_nulls("id")
    return rows.n_unique(["symbol", "id"]) >= 0.9 * rows.n_unique(["symbol", "id", "local"])


def is_running_total(sample: pl.DataFrame) -> bool:
    """Sizes of single trades fall about as often as they rise."""
    steps = sample.sort("local", maintain_order=True).select(pl.col("size").diff().over("symbol"))
    rises, falls = (steps["size"] > 0).sum(), (steps["size"] < 0).sum()
    return rises >= 20 and rises > 9 * falls


def is_day_so_far(sample: pl.DataFrame) -> bool:
    """Snapshots repeat the day's high and low beside each new price."""
    same = sample.select(pl.col("high", "low", "close").diff().over("symbol") == 0).drop_nulls()
    moves = same.filter(~pl.col("close"))
    inside = (moves["high"] & moves["low"]).sum()
    # On a coarse price grid, true bars often share a range too, but it is a step or two wide.
    levels = sample.group_by("symbol", "high", "low").agg(pl.col("close").n_unique())["close"]
    return bool(inside > 0.6 * moves.height and (levels >= 5).any())


def price_scale(sheet: Sheet, key: str) -> float:
    """Databento writes prices as whole billionths unless it is asked not to."""
    theirs = {"tsevent", "rtype"} <= set(map(plain, sheet.names))
    return 1e9 if theirs and mostly(sheet.sample[key], r"^\d{6,}$") else 1.0
