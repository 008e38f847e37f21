import pytest

from riskstream.errors import InputError
from tests.files.reading import utc


@pytest.mark.parametrize(
    "file",
    [
        "symbol,quantity\nES,-10\nNestlé,1200.5\n",
        "Positions\nAs of,2024-03-13\n\nSYMBOL ,Quantity\n ES ,(10)\n\nNestle\u0301,1200.5\n",
        "Symbol;Quantity;\nES;-10;\nNestlé;1.200,5;\nTotal;1.190,5;\n".encode("cp1252"),
        "quantity\tnote\tsymbol\n-10\t\tES\n1,200.5\ta, b\tNestlé\n".encode("utf-16"),
        '{"symbol": "ES", "quantity": -10}\n{"quantity": 1200.5, "symbol": "Nestlé"}\n',
    ],
)
def test_positions_read_alike_however_they_are_saved(read, file):
    table = read.table(file)
    assert table.texts(table.find("ticker", "symbol")).to_list() == ["ES", "Nestlé"]
    assert table.numbers(table.find("quantity")).to_list() == [-10, 1200.5]
    assert table.find("price") is None


def test_an_empty_cell_is_null_and_anything_else_is_refused(read):
    table = read.table("loss,var\n\n0.5,1\n,oops\n")
    assert table.numbers("loss").to_list() == [0.5, None]
    assert table.place(1).endswith("x.csv, line 4")
    with pytest.raises(InputError, match=r"x\.csv, line 4: 'oops' in 'var' is not a number"):
        table.numbers("var")


def test_a_first_row_without_a_number_is_not_taken_for_a_title(read):
    table = read.table("symbol,quantity\nES,ten\nNQ,5\n")
    with pytest.raises(InputError, match="line 2: 'ten'"):
        table.numbers("quantity")


def test_a_table_may_have_no_rows(read):
    assert read.table("symbol,quantity\n").numbers("quantity").to_list() == []


def test_times_come_in_row_order_and_dates_ignore_the_zone(read):
    dated = read.table("Date,rate\n14/03/2024,1\n13/03/2024,2\n", tz="Asia/Tokyo")
    assert dated.times().to_list() == [utc("2024-03-14"), utc("2024-03-13")]
    timed = read.table("date,time,loss\n2024-03-13,09:00,1\n", tz="Asia/Tokyo")
    assert timed.times().to_list() == [utc("2024-03-13 00:00")]
    assert read.table("loss,var\n1,2\n").times() is None


def test_repeated_names_are_kept_apart(read):
    table = read.table("Index,2881.4,0.1\nStrike,Bid,Ask,Bid,Ask\n800,1,2,3,4\n")
    assert table.names == ["Strike", "Bid", "Ask", "Bid (4)", "Ask (5)"]
    assert table.numbers("Bid (4)").to_list() == [3]
    with pytest.raises(InputError, match="both called"):
        table.find("bid")


@pytest.mark.parametrize(
    ("file", "cause"),
    [("ES,10\nNQ,5\n", "no header"), ("symbol,quantity\nES,1,200\n", "line 2: the row has more")],
)
def test_a_table_that_would_be_misread_is_refused(read, file, cause):
    with pytest.raises(InputError, match=cause):
        read.table(file)
