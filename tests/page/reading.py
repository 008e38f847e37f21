"""Finding things on the page as a person would."""

import csv
from pathlib import Path


def rows(page, table):
    return page.get_by_role("table", name=table, exact=True).locator("tbody tr")


def row(page, table, name):
    return rows(page, table).filter(has=page.get_by_text(name, exact=True))


def figures(line):
    """The first number in each cell of a row, or None."""
    words = (text.split() or [""] for text in line.locator("td").all_inner_texts())
    numbers = (first.replace("−", "-").replace(",", "").rstrip("%×") for first, *_ in words)
    return [float(number) if number[-1:].isdigit() else None for number in numbers]


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def audit_log(page):
    with page.expect_download() as download:
        page.get_by_role("link", name="Audit log").click()
    with Path(download.value.path()).open(newline="") as file:
        return list(csv.DictReader(file))
