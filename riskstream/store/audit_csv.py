"""The audit log as CSV that a spreadsheet opens without running any of it."""

import csv
import io
from collections.abc import Iterator

from riskstream.desk.output import AuditRow
from riskstream.market.times import format_time
from riskstream.store.reader import Reader, Selection
from riskstream.text import spreadsheet_text

_COLUMNS = ("number", *AuditRow.__struct_fields__)


def audit_csv(reader: Reader, selection: Selection) -> Iterator[str]:
    yield ",".join(_COLUMNS) + "\r\n"
    for page in reader.audit(selection):
        text = io.StringIO()
        for number, row in page:
            words = (spreadsheet_text(getattr(row, column)) for column in _COLUMNS[3:])
            csv.writer(text).writerow(
                [number, format_time(row.recorded), format_time(row.time), *words]
            )
        yield text.getvalue()
