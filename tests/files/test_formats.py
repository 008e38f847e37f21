import bz2
import gzip
import io
import json
import lzma
import zipfile
from datetime import date, datetime, time

import polars as pl
import pytest
import xlsxwriter

from tests.files.reading import utc

HEADER = "time,price,size\n"
ROWS = [
    "2024-03-13 14:30:00.250,1640.25,8\n",
    "2024-03-13 14:30:59.999,1641.5,1200\n",
    "2024-03-13 14:31:00.000,1639,2\n",
]
BODY = "".join(ROWS)
CLEAN = HEADER + BODY
BARS = [
    ("x", utc("2024-03-13 14:30"), 1640.25, 1641.5, 1640.25, 1641.5, 1208, 2),
    ("x", utc("2024-03-13 14:31"), 1639, 1639, 1639, 1639, 2, 1),
]
FRAME = pl.read_csv(CLEAN.encode())


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parquet(frame):
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return buffer.getvalue()


TYPED = FRAME.with_columns(pl.col("time").str.to_datetime())
SAME_TICKS = {
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "a western code page": CLEAN.replace("price", "Preço").replace(",16", ",€16").encode("cp1252"),
    "a cyrillic code page": ("Время,Цена,Объем\n" + BODY).encode("cp1251"),
    "a chinese code page": ("时间,价格,成交量\n" + BODY).encode("gbk"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace("time", "date time").replace(",", "  "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "padded and quoted cells": CLEAN.replace("1640.25", '"$1,640.25" ').replace(",", ", ", 3),
    "titles": "Trades of one day\nExported,2024-03-14\nSource,Desk\n\n" + CLEAN,
    "a separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "units and totals": HEADER + "UTC,USD,lots\n" + BODY + "Total,4920.75,1210\n",
    "empty rows": HEADER + "\n,,\n  \n".join(ROWS) + ",,\n",
    "a repeated header": HEADER + ROWS[0] + HEADER + ROWS[1] + ROWS[2],
    "other names": "<Date Time>,Trade_Price (USD),QTY\n" + BODY,
    "decorated names": "1. time_utc,SPY.Price,2. size\n" + BODY,
    "an unnamed index": ",price,size\n" + BODY,
    "newest first": HEADER + "".join(reversed(ROWS)),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"x.csv": CLEAN, "README.txt": "Hello", "__MACOSX/x.csv": "?"}),
    "json lines": FRAME.write_ndjson(),
    "a json array": json.dumps(FRAME.to_dicts(), indent=2),
    "a named json array": json.dumps({"trades": FRAME.to_dicts()}),
    "parquet": parquet(TYPED),
    "gzipped parquet": gzip.compress(parquet(TYPED.cast({"price": pl.Float32}))),
    "parquet with a date and a time": parquet(
        TYPED.with_columns(date=pl.col("time").dt.date(), time=pl.col("time").dt.time())
    ),
    "xlsx": workbook(About=[["Notes"]], Data=[["Title"], [], TYPED.columns, *TYPED.rows()]),
}


@pytest.mark.parametrize("form", SAME_TICKS)
def test_every_way_of_saving_ticks_gives_the_same_bars(read, form):
    assert read.bars(SAME_TICKS[form]).rows() == BARS


def test_a_workbook_keeps_small_prices_and_joins_dates_to_times(read):
    rows = [["Date", "Time", "Price"], [date(2024, 3, 1), time(9, 30, 5), 1.23456789e-8]]
    assert read.ticks(workbook(Data=rows)).row(0) == (
        "x",
        utc("2024-03-01 09:30:05"),
        1.23456789e-8,
        0,
    )


def test_parquet_times_keep_their_zone_whatever_tz_says(read):
    times = pl.Series([datetime.fromisoformat("2024-07-01 09:30")]).dt.replace_time_zone(
        "Asia/Tokyo"
    )
    file = parquet(pl.DataFrame({"time": times, "price": [5.0]}))
    assert read.ticks(file, tz="Europe/Paris")["time"][0] == utc("2024-07-01 00:30")


def test_folders_and_patterns_name_each_file_once(read):
    first = read.write(CLEAN, "data/a.csv")
    read.write(gzip.compress(CLEAN.encode()), "data/deeper/BRK.B.CSV.gz")
    read.write("not data", "data/notes.md")
    bars = read.bars(first.parent, first, first.parent / "*.csv")
    assert bars.select("symbol", "trades").rows() == [
        ("BRK.B", 2),
        ("BRK.B", 1),
        ("a", 2),
        ("a", 1),
    ]


def test_line_numbers_survive_quoted_line_breaks_and_block_ends(read, small_chunks):
    rows = "".join(f'2024-03-13 14:30:{s:02},5,"two\r\nlines"\r\n' for s in range(40))
    message = read.refusal("time,price,note\r\n" + rows + "2024-03-13 14:31:00,five,\r\n")
    assert "line 82: 'five' in 'price' is not a number (1 of 41 rows)" in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (bytes(range(256)), "not a table"),
        (gzip.compress(CLEAN.encode())[:-12], "cannot be read"),
        (b"PAR1 and nothing more", "Parquet"),
        (b"PK\x03\x04 and nothing more", "cannot be read"),
        (b"\xd0\xcf\x11\xe0 and nothing more", "workbook"),
        (FRAME.write_ndjson() + '{"time": \n', "line 4"),
        ("symbol,time,price\nГазпром,2024-03-13 10:00,5\n".encode("cp1251"), "as UTF-8"),
        (CLEAN.replace("1641.5", "1,641.5"), "line 3: '2024-03-13 14:30:59.999' is in a row that"),
        (CLEAN.replace("1641.5", '"1641.5'), "line 3: a quotation mark"),
        (CLEAN[:-5], "line 4: '2024-03-13 14:31:00.000' is in a row that is cut short"),
        (BODY, "has no header; name the columns in order with --columns"),
        ("time,price,Price\n" + BODY, "columns 2 and 3 are both called"),
        ("time,Apple,Microsoft\n" + BODY, "has no price"),
        ("price,size\n1,2\n", "no column of dates"),
    ],
)
def test_a_file_that_cannot_be_understood_is_refused_with_the_cause(read, content, cause):
    message = read.refusal(content)
    assert "x.csv" in message
    assert cause in message


def test_a_missing_file_is_named(read):
    assert "gone.csv: no such file" in read.refusal(read.folder / "gone.csv")


def test_columns_names_a_file_without_a_header_and_overrides_one_with(read):
    assert read.bars(BODY, columns="time,price,size").rows() == BARS
    assert read.bars("a,b,c\n" + BODY, columns="time,price,size").rows() == BARS
    assert read.bars(CLEAN, columns="time,-,price")["close"].to_list() == [1200, 2]
    assert "has 3 columns, but --columns names 2" in read.refusal(BODY, columns="time,price")
    assert "'prise'" in read.refusal(BODY, columns="time,prise,-")
