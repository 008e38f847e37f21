"""Which column of a chain file holds what."""

import re
from dataclasses import dataclass

from riskstream.errors import InputError
from riskstream.feeds.chains.contracts import are_contracts
from riskstream.feeds.chains.quotes import IS_CALL
from riskstream.feeds.files.names import ROLES, plain, spellings
from riskstream.feeds.files.sheet import Sheet, texts

# Within a role, the first name wins.
_OF_THE_ROW = {
    "date": "quotedatetime quotereadtime quotedate datadate "
    + " ".join(ROLES["date"])
    + " datetime timestamp quotetime time",
    "expiry": "expiry expiration expirationdate expirydate expiredate expirdate expirydt expdate "
    "exdate xprydt maturity maturitydate expires exp verfall vencimento",
    "strike": "strike strikeprice strkpric strikepr exerciseprice basispreis k",
    "symbol": "underlyingsymbol underlyingticker underlying tckrsymb actsymbol ticker symbol",
    "root": "root optionroot tradingclass",
    "spot": "underlyingprice underlyinglast undrlygpric underlyingvalue underlyingclose spot "
    "spotprice stockprice stkpx indexprice activeunderlyingprice1545 activeunderlyingprice "
    "underlying",
    "forward": "forward forwardprice",
    "discount": "discount discountfactor",
}
_OF_THE_OPTION = {
    "bid": "bid bidprice bestbid bidpx bid1545 bideod",
    "ask": "ask askprice bestask bestoffer askpx offer ask1545 askeod",
    "last": "mid midprice mark markprice clspric close closeprice price premium optionprice "
    "last lastprice lastsale ltp settlement settlementprice settle settlepr sttlmpric",
    "volume": "volume vol tradevolume ttltradgvol contracts noofcontracts totaltradedvolume volm",
}
_TYPES = "optiontype optntp optiontyp putcall callput cpflag cp right type kind side flag"
_SIDES = {True: ("call", "calls", "c", "ce"), False: ("put", "puts", "p", "pe")}
_COPY = re.compile(r"[._]1$")  # what pandas adds to a repeated name
_SAMPLE = 500

Columns = dict[str, str]  # from a role to the key of its column


@dataclass(frozen=True)
class Leg:
    """One option of each row. `call` is None where the row itself says which kind it is."""

    call: bool | None
    columns: Columns


def find_legs(sheet: Sheet) -> list[Leg]:
    if not sheet.names:
        raise InputError(f"{sheet.name} has no header; add a line of names, or give --columns")
    contracts = [key for key in sheet.keys if are_contracts(sheet.sample[key].head(_SAMPLE))]
    shared = _shared_columns(sheet, contracts)
    if legs := _side_by_side(sheet, shared, contracts):
        return [_checked(leg, sheet) for leg in legs]
    columns = shared | _first_of_each(sheet, _OF_THE_OPTION)
    if kinds := [key for key in _named(sheet, _TYPES) if _holds_types(sheet, key)]:
        columns["type"] = kinds[0]
    if contracts:
        columns["contract"] = contracts[0]
    return [_checked(Leg(None, columns), sheet)]


def _shared_columns(sheet: Sheet, contracts: list[str]) -> Columns:
    columns = {}
    for role, names in _OF_THE_ROW.items():
        for key in _named(sheet, names):
            cells = texts(sheet.sample[key]).drop_nulls().head(_SAMPLE)
            # "Underlying" is a name in some files and a price in others.
            numeric = bool(cells.str.contains(r"^\W*\d[\d.,' ]*$").any())
            unfit = role != "symbol" if not numeric else role == "symbol"
            if plain(sheet.label(key)) == "underlying" and unfit:
                continue
            if len(cells) and key not in contracts:
                columns[role] = key
                break
    return columns


def _side_by_side(sheet: Sheet, shared: Columns, contracts: list[str]) -> list[Leg]:
    """Either each name says its side, as in C_BID, or the same names come twice."""
    sides: dict[bool, Columns] = {}
    for call, words in _SIDES.items():
        marked = {
            role: " ".join(f"{w}{name} {name}{w}" for name in names.split() for w in words)
            for role, names in _OF_THE_OPTION.items()
        }
        sides[call] = _first_of_each(sheet, marked)
        bare = [key for key in _named(sheet, " ".join(words[:2])) if key not in contracts]
        if bare and not sides[call] and not _first_of_each(sheet, _OF_THE_OPTION):
            sides[call] = {"last": bare[0]}
    if not all(sides.values()):
        titles = [_named(sheet, " ".join(words[:2])) for words in _SIDES.values()]
        calls_first = not all(titles) or int(titles[0][0]) < int(titles[1][0])
        sides = {calls_first: {}, not calls_first: {}}
        for role, names in _OF_THE_OPTION.items():
            pairs = (keys for name in names.split() if len(keys := _named(sheet, name)) == 2)
            for columns, key in zip(sides.values(), next(pairs, ()), strict=False):
                columns[role] = key
    if not all(sides.values()):
        return []
    for columns, key in zip(sides.values(), contracts, strict=False):
        columns["contract"] = key
    return [Leg(call, shared | columns) for call, columns in sides.items()]


def _checked(leg: Leg, sheet: Sheet) -> Leg:
    has = set(leg.columns) | ({"expiry", "strike", "type"} if "contract" in leg.columns else set())
    needs = {
        "strike": "strike" in has,
        "expiry": "expiry" in has,
        "type (call or put)": "type" in has or leg.call is not None,
        "bid and ask, or price": {"bid", "ask"} <= has or "last" in has,
    }
    if missing := [name for name, found in needs.items() if not found]:
        raise InputError(
            f"{sheet.name} is not an option chain: it has no column for {'; '.join(missing)}. "
            f"Its columns are {', '.join(sheet.names[:40])}; name them with --columns, as in "
            "date,expiry,strike,type,bid,ask,volume,spot"
        )
    if not {"bid", "ask"} <= has:
        return Leg(leg.call, {r: key for r, key in leg.columns.items() if r not in ("bid", "ask")})
    return leg


def _first_of_each(sheet: Sheet, roles: dict[str, str]) -> Columns:
    return {role: keys[0] for role, names in roles.items() if (keys := _named(sheet, names))}


def _named(sheet: Sheet, names: str) -> list[str]:
    """The keys of the columns with these names, best first."""
    spelled = [spellings(_COPY.sub("", name)) for name in sheet.names]
    return [str(i) for name in names.split() for i, own in enumerate(spelled) if name in own]


def _holds_types(sheet: Sheet, key: str) -> bool:
    return bool(texts(sheet.sample[key]).str.to_lowercase().is_in(list(IS_CALL)).any())
