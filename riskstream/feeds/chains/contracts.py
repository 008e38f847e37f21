"""Option symbols, which spell out the root, the expiry, the kind and the strike."""

import polars as pl

from riskstream.feeds.files.sheet import is_text, texts

# The Options Clearing Corporation's: SPXW190510C02850000.
_OCC = (
    r"^(?:O:|\.)?(?<root>[A-Z][A-Z\d.]{0,5}?) *(?<day>\d{6})(?<kind>[CP])(?<strike>\d{8})(?:-\w)?$"
)
# CBOE's until 2018: 18 Dec 2850.00 (SPXW1821L2850). A to L are calls' months, M to X puts'.
_CBOE = (
    r"^\d\d [A-Za-z]{3} (?:\d\d )?(?<strike>\d+(?:\.\d+)?) "
    r"\((?<root>[A-Z]+\d?)(?<year>\d\d)(?<day>\d\d)(?<month>[A-X])[\d.]+(?:-\w+)?\)$"
)
_MONTHS = {chr(ord("A") + index): index % 12 + 1 for index in range(24)}


def are_contracts(cells: pl.Series) -> bool:
    if not is_text(cells):
        return False
    written = texts(cells).drop_nulls()
    return 2 * (written.str.contains(_OCC) | written.str.contains(_CBOE)).sum() > len(written)


def parse_contracts(cells: pl.Series) -> pl.DataFrame:
    """`root`, `expiry`, `call` and `strike`, all null for what is no option symbol."""
    occ, cboe = pl.col("occ").struct.field, pl.col("cboe").struct.field
    month = cboe("month").replace_strict(_MONTHS, default=None)
    day = pl.coalesce(
        occ("day"), pl.concat_str(cboe("year"), month.cast(pl.String).str.zfill(2), cboe("day"))
    )
    written = texts(cells)
    parts = {"occ": written.str.extract_groups(_OCC), "cboe": written.str.extract_groups(_CBOE)}
    return pl.DataFrame(parts).select(
        root=pl.coalesce(occ("root"), cboe("root")),
        expiry=day.str.to_date("%y%m%d", strict=False),
        call=pl.coalesce(occ("kind") == "C", cboe("month") <= "L"),
        strike=pl.coalesce(occ("strike").cast(pl.Float64) / 1000, cboe("strike").cast(pl.Float64)),
    )
