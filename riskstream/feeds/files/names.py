"""The names that vendors give to columns. Within a role, the first name wins."""

import re
import unicodedata
from functools import lru_cache

# As in 'Price (USD)', 'time_utc', '1. open' and 'SPY.Open'.
_DECORATION = re.compile(
    r"\(.*\)|\[.*\]|[\W_](?i:utc|gmt|ms|us|ns)$|^\d\. |^[A-Z\d]+\.(?=[A-Z][a-z])"
)


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A name without case, accents or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def spellings(name: str) -> set[str]:
    """A name as it stands, and without what decorates it."""
    return {plain(name), plain(_DECORATION.sub("", name.strip()))}


def _words(text: str) -> tuple[str, ...]:
    return tuple(map(plain, text.split()))


def _price(name: str, short: str, others: str) -> tuple[str, ...]:
    return _words(
        f"{name} {name}price price{name} px{name} {others} {short} mid{name} mid{short} "
        f"bid{name} {name}bid bid{short} adj{name} adjusted{name}"
    )


END_TIMES = _words("closetime endtime timeclose timeperiodend")
RUNNING_TOTALS = _words("cumvolume cumulativevolume cumvol volumetradedtoday accvolume")
LAST_PRICES = _words("ltp lastprice lasttradedprice last")
TRADE_WORDS = _words("t trade trades last match execution")
BOOK_WORDS = _words("add cancel modify delete bid ask quote")
BOOK_LEVELS = _words("issnapshot updatetype level depth")
CONTRACT_TERMS = _words(
    "expiry expirydt expirydate expiration expirationdate maturity contractmonth deliverydate "
    "strike strikeprice optiontype symsuffix"
)
TICKER = re.compile(r"[A-Z\d^][A-Z\d./=_-]*")
ORDER_ACTIONS = _words("a c m r f")

ROLES = {
    "time": _words(
        "tsevent tradetime transacttime exchangetime timeexchange datetime timestamp time "
        "opentime starttime timeopen timeperiodstart windowstart dateandtime gmttime utctime "
        "localtime eventtime ts unix unixtime unixtimestamp epoch timemsc siptimestamp "
        "participanttimestamp createdat snappedat executedat tsrecv localtimestamp timem "
        "createdtime zeit uhrzeit zeitstempel hora heure время 时间 時刻 t"
    )
    + END_TIMES,
    "date": _words(
        "date tradedate tradingdate tradingday dtyyyymmdd yyyymmdd observationdate quotedate "
        "traddt pricedate asof asofdate businessdate dates day dt datum data fecha tarih дата "
        "日期 交易日期 日付"
    ),
    "symbol": _words(
        "symbol ticker sym tckrsymb tradingsymbol symroot instrument pair productid ric contract "
        "security tscode code symbolid instrumentid isin secid stock asset coin símbolo тикер "
        "代码 股票代码 instrumentname product name"
    ),
    "open": _price(
        "open",
        "o",
        "opening openingprice opnpric first abertura apertura ouverture ouv eröffnung erster "
        "otwarcie откр открытие 开盘 开盘价 始値",
    ),
    "high": _price(
        "high",
        "h",
        "highest hghpric max máxima máximo massimo plushaut haut hoch najwyzszy макс максимум "
        "最高 最高价 高値",
    ),
    "low": _price(
        "low",
        "l",
        "lowest lwpric min mínima mínimo plusbas bas tief najnizszy мин минимум 最低 最低价 安値",
    ),
    "close": _price(
        "close",
        "c",
        "closelast closing closingprice clspric pxlast último fechamento cierre chiusura clôture "
        "dernier schluss schlusskurs zuletzt zamkniecie закрытие 收盘 收盘价 終値",
    ),
    "price": _words("price tradeprice")
    + LAST_PRICES
    + _words("priceusd px prc mid midprice preis kurs prix precio preço prezzo цена 价格 成交价 p"),
    "bid": _words("bid bidprice bestbid bestbidprice bidpx bidpx00 bidprice1 bid1"),
    "ask": _words("ask askprice bestask bestaskprice askpx askpx00 askprice1 ask1 offer ofr"),
    "size": _words(
        "size tradesize lastsize quantity qty lastqty ltq volume vol basevolume realvolume "
        "tickvol tickvolume amount shares sharestraded totalvolume tottrdqty ttltradgvol pxvolume "
        "tradequantity tradeqty tradevolume volumen menge wolumen объем 成交量 出来高 v q"
    )
    + RUNNING_TOTALS,
    "trades": _words(
        "trades tradecount numberoftrades numtrades ntrades transactions barcount count"
    ),
    "id": _words("tradeid aggtradeid trdmatchid execid tid id"),
    "action": _words("action eventtype ticktype event type"),
}

# Words of the other tables that are read, to tell their header from a title or a row of units.
_KNOWN = {name for names in ROLES.values() for name in names if not name.isascii() or name[1:]}
_KNOWN.update(_words("loss var pnl position book strike expiry expiration"))


def is_known(name: str) -> bool:
    return not _KNOWN.isdisjoint(spellings(name))
