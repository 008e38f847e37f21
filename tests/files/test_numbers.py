from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskstream.feeds.files.numbers import parse_numbers


def closes(*cells, separator=";"):
    rows = [f"2024-03-{day + 11}{separator}{cell}\n" for day, cell in enumerate(cells)]
    return f"date{separator}close\n" + "".join(rows)


@given(
    st.lists(st.integers(-(10**13), 10**13), min_size=1, max_size=8),
    st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u202f", ",")]),
    st.sampled_from(["{}", " {} ", "${}", "{} €", "R$ {}", "USD {}"]),
)
def test_any_spelling_of_a_number_reads_as_that_number(units, marks, dress):
    numbers = [Decimal(unit).scaleb(-4) for unit in units]
    marked = str.maketrans({",": marks[0], ".": marks[1]})
    cells = pl.Series([dress.format(f"{number:,f}".translate(marked)) for number in numbers])
    assert parse_numbers(cells, marks[1]).to_list() == list(map(float, numbers))


@pytest.mark.parametrize(
    "cell", ["1,5", "12,34.5", "0,123", "1.2.3", "5%", "5K", "1 2", "$", "inf", "1e999", "ES1"]
)
def test_what_only_resembles_a_number_is_not_read(cell):
    assert parse_numbers(pl.Series([cell]), ".").to_list() == [None]


def test_accountants_negatives_and_indian_grouping_are_read():
    cells = pl.Series(["(1,200.5)", "−3", "7-", "1,23,456.5"])
    assert parse_numbers(cells, ".").to_list() == [-1200.5, -3, -7, 123456.5]


def test_volumes_may_be_abbreviated(read):
    bars = read.bars("date;close;vol.\n2024-03-11;119.380;8,5M\n2024-03-12;119.400;2K\n")
    assert bars.select("close", "volume").rows() == [(119380, 8.5e6), (119400, 2000)]


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)]
)
def test_a_mark_that_could_be_either_needs_the_option(read, cell, point, comma):
    assert f"line 2: the mark in '{cell}'" in read.refusal(closes(cell))
    assert read.bars(closes(cell), decimal=".")["close"][0] == point
    assert read.bars(closes(cell), decimal=",")["close"][0] == comma


def test_a_row_far_down_the_file_settles_the_mark(read, small_chunks):
    bars = read.bars(closes(*["1.234"] * 18, "1.234,5"))
    assert bars["close"].to_list() == [1234] * 18 + [1234.5]


def test_a_point_between_commas_is_decimal(read):
    assert read.bars(closes("110.123", separator=","))["close"][0] == 110.123


def test_mixed_marks_are_refused(read):
    assert "line 4: '1,7'" in read.refusal(closes("1.5", "1.6", "1,7"))
