"""One simulated chain, in the layouts that exchanges and vendors use."""

import re
from datetime import date, timedelta

import polars as pl
import pytest

from riskstream.errors import InputError
from riskstream.feeds.chains.files import read_chains
from riskstream.feeds.files import ReadOptions
from tests.implied.simulated import DAY, SPOT, chain, options

ROWS = options((10, 30)).with_columns(pl.col("bid", "ask").round(2))
CBOE = "Calls,Last Sale,Net,Bid,Ask,Vol,Open Int,{}Puts,Last Sale,Net,Bid,Ask,Vol,Open Int"


@pytest.fixture
def read(tmp_path):
    def read(text, name="chain.csv", day=None, **given):
        (tmp_path / name).write_text(text)
        return read_chains([tmp_path], ReadOptions(**given), day, read.notices.append)

    read.notices = []
    return read


def occ(row, root="SPXW"):
    return f"{root}{row['expiry']:%y%m%d}{row['type'][0].upper()}{1000 * row['strike']:08.0f}"


def long(header, line, rows=ROWS):
    lines = [line.format(**row, occ=occ(row), c=row["type"][0].upper()) for row in rows.to_dicts()]
    return "\n".join([header, *lines, ""])


def wide(header, line):
    pairs = zip(*(ROWS.filter(type=kind).to_dicts() for kind in ("call", "put")), strict=True)
    lines = []
    for call, put in pairs:
        month = call["expiry"].month - 1
        names = {"cs": occ(call), "ps": occ(put), "cm": chr(65 + month), "pm": chr(77 + month)}
        lines.append(line.format(**call, **names, pbid=put["bid"], pask=put["ask"]))
    return "\n".join([header, *lines, ""])


LAYOUTS = {
    "plain": ROWS.write_csv(),
    "german": ROWS.write_csv(separator=";", decimal_comma=True, date_format="%d.%m.%Y"),
    "json": ROWS.write_ndjson(),
    "cboe": wide(
        '\nS&P 500,Last: 1000.00,Change: 2\n"Date: March 14, 2024 at 4:15 PM EDT",Bid: 999\n'
        "Expiration Date," + CBOE.format("Strike,"),
        "{expiry:%a %b %d %Y},{cs},0,0,{bid},{ask},10,5,{strike},{ps},0,0,{pbid},{pask},10,5",
    ),
    "old cboe": wide(
        "SPX (S&P 500 INDEX),1000.00,+2.17,\nMar 15 2024 @ 04:47 ET,\n" + CBOE.format("") + ",",
        "{expiry:%y %b} {strike:.2f} (SPX{expiry:%y%d}{cm}{strike:.0f}-E),0,0,{bid},{ask},10,5,"
        "{expiry:%y %b} {strike:.2f} (SPX{expiry:%y%d}{pm}{strike:.0f}-E),0,0,{pbid},{pask},10,5,",
    ),
    "optionsdx": wide(
        "[QUOTE_READTIME], [QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [C_VOLUME], [C_BID], "
        "[C_ASK], [STRIKE], [P_BID], [P_ASK], [P_VOLUME]",
        "{date} 16:00, {date}, {spot}, {expiry}, 10, {bid}, {ask}, {strike}, {pbid}, {pask}, 10",
    ),
    "puts first": wide(
        "date,spot,expiry,Puts,Bid,Ask,Volume,Strike,Calls,Bid,Ask,Volume",
        "{date},{spot},{expiry},{ps},{pbid},{pask},10,{strike},{cs},{bid},{ask},10",
    ),
    "datashop": long(
        "underlying_symbol,quote_date,root,expiration,strike,option_type,close,trade_volume,"
        "bid_1545,ask_1545,active_underlying_price_1545",
        "^SPX,{date},SPXW,{expiry},{strike},{c},0,10,{bid},{ask},{spot}",
    ),
    "optionmetrics": long(
        "date,exdate,cp_flag,strike_price,best_bid,best_offer,volume,spot",
        "{date:%Y%m%d},{expiry:%Y%m%d},{c},{strike:.0f}000,{bid},{ask},10,{spot}",
    ),
    "symbols alone": long(
        "date,symbol,bid,ask,volume,underlying", "{date:%m/%d/%Y},{occ},{bid},{ask},10,{spot}"
    ),
}
LAYOUTS["german cboe"] = re.sub(r"(;\d+)\.", r"\1,", LAYOUTS["cboe"].replace(",", ";")).replace(
    "14; 2024", "14, 2024"
)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_chain(read, layout):
    (found,) = read(LAYOUTS[layout])
    columns = ["expiry", "days", "call", "strike", "bid", "ask", "volume"]
    assert (found.date, found.spot) == (DAY, SPOT)
    assert sorted(found.quotes[columns].rows()) == sorted(chain(ROWS).quotes[columns].rows())


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("TradDt,TckrSymb,XpryDt,StrkPric,OptnTp,ClsPric,SttlmPric,TtlTradgVol", "%F"),
        ("TIMESTAMP,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,SETTLE_PR,CONTRACTS", "%d-%b-%Y"),
    ],
)
def test_nse_s_files_have_closes_futures_and_many_symbols(read, header, spelling):
    dates = f"{{date:{spelling}}},NAME,{{expiry:{spelling}}}"
    text = long(header, dates + ",{strike},{c}E,{ask},1,10")
    text += long("", dates + ",0,XX,1001,1,10", ROWS.head(2))
    text = text.replace("NAME", "NIFTY") + text.replace("NAME", "TCS")
    with pytest.raises(InputError, match=r"2 symbols \(NIFTY, TCS\); pick one with --symbol"):
        read(text)
    (found,) = read(text, symbol="NIFTY")
    assert (found.date, found.unread) == (DAY, {"not_an_option": 2})
    assert found.quotes["last"].equals(ROWS["ask"])


def test_roots_of_different_underlyings_are_not_mixed(read):
    text = LAYOUTS["symbols alone"]
    assert read(text + text.replace("SPXW", "SPX"))[0].symbol == "SPX"
    with pytest.raises(InputError, match="NDX, SPXW"):
        read(text + text.replace("SPXW", "NDX"))


def test_a_row_of_totals_is_no_second_symbol(read):
    (found,) = read(LAYOUTS["datashop"] + "Total,,,,,,,800,,,\n")
    assert (found.symbol, len(found.quotes)) == ("^SPX", len(ROWS))


def test_files_are_dated_by_their_names_and_a_date_picks_among_them(read):
    text = ROWS.drop("date").write_csv()
    read(text, "spx_2024-03-13.csv")
    assert [found.date.day for found in read(text, "spx_20240314.csv")] == [13, 14]
    (found,) = read(text, "spx_20240314.csv", DAY)
    assert len(found.quotes) == len(ROWS)


def test_a_chain_without_a_date_needs_one(read):
    text = ROWS.drop("date").write_csv()
    with pytest.raises(InputError, match="give --date"):
        read(text)
    assert read(text, day=DAY - timedelta(1))[0].quotes["days"][0] == 11


def test_a_download_on_a_weekend_holds_friday_s_quotes(read):
    text = LAYOUTS["cboe"].replace("March 14", "March 17")
    assert read(text, "spx_2024-03-17.csv")[0].date == date(2024, 3, 15)


def test_the_expiries_settle_an_unclear_date(read):
    rows = options((10, 30), date(2024, 3, 4))
    assert read(rows.write_csv(date_format="%d/%m/%Y"))[0].date == date(2024, 3, 4)


def test_a_stray_cell_is_reported_and_many_are_refused(read):
    text = LAYOUTS["plain"]
    (found,) = read(text.replace(",10,", ",ten,", 1))
    assert found.quotes["volume"][0] == 0
    assert "line 2: 'ten' in 'volume' is not a number" in read.notices[0]
    with pytest.raises(InputError, match=r"chain.csv, line 2: 'ten' in 'volume' is not a number"):
        read(text.replace(",10,", ",ten,"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS.drop("strike", "type").write_csv(), "no column for strike; type"),
        (ROWS.drop("ask").write_csv(), "bid and ask, or price"),
        (ROWS.head(0).write_csv(), "has no rows"),
        (ROWS.write_csv(include_header=False), "give --columns"),
    ],
    ids=range(4),
)
def test_a_file_that_is_no_chain_is_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
