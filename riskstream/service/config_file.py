"""Reads a configuration file, and names every key that is wrong with it."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import msgspec

from riskstream.errors import InputError
from riskstream.service.config import Config
from riskstream.service.config_types import Section

_SYNTAX_CURES = {
    "[“”‘’]": 'type straight quotes, ", in place of the curly ones',
    r"[^\S \t]|\u200b": "the line has a no-break or invisible space; type it again",
    "^```": "remove the line of backticks",
    r"\\": "write a path with / in place of \\, or in 'single quotes'",
}


def read_config(path: Path) -> Config:
    try:
        data = path.read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = re.sub(r"\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig"))
        document = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a TOML file") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8; save the file as UTF-8"
        ) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}; {_syntax_cure(text, error)}") from None
    if mistakes := list(_mistakes(document, Config, "")):
        raise InputError("\n".join(f"{path}: {mistake}" for mistake in mistakes))
    return msgspec.convert(document, Config)


def _syntax_cure(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The line is not repeated, since it may hold a secret."""
    number = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1 if number else -1]
    found = (cure for sign, cure in _SYNTAX_CURES.items() if re.search(sign, line))
    return next(found, 'write each setting as key = "text", or key = 1')


def _mistakes(table: dict[str, Any], section: type[Section], where: str) -> Iterator[str]:
    fields = {field.name: field for field in msgspec.structs.fields(section)}
    for key, value in table.items():
        if key not in fields:
            yield f"{where}{key}: unknown key; {_suggestion(key, list(fields))}"
        else:
            yield from _value_mistakes(value, fields[key].type, f"{where}{key}")
    for key, field in fields.items():
        if field.required and key not in table:
            yield f"{where}{key}: missing; give {_cure(field.type)}"


def _value_mistakes(value: object, kind: Any, key: str) -> Iterator[str]:
    section = next((part for part in _parts(kind) if _is_section(part)), None)
    inner: list[str] = []
    if section and kind == section | None:
        kind = section
    if section and section is kind and isinstance(value, dict):
        inner += _mistakes(value, section, f"{key}.")
    elif section and section is not kind and isinstance(value, list):
        for number, item in enumerate(value, 1):
            if isinstance(item, dict):
                inner += _mistakes(item, section, f"{key}[{number}].")
    yield from inner
    if not inner:
        try:
            msgspec.convert(value, kind)
        except msgspec.ValidationError:
            # The value is not repeated, since it may be a secret.
            quotes = ", without quotes" if _is_quoted_number(value, kind) else ""
            header = f"[{key}]" if section is kind else f"[[{key}]]"
            yield f"{key}: must be {_cure(kind) or f'a table under the header {header}'}{quotes}"


def _is_quoted_number(value: object, kind: Any) -> bool:
    try:
        msgspec.convert(value, kind, strict=False)
    except msgspec.ValidationError:
        return False
    return isinstance(value, str | list)


def _suggestion(key: str, known: list[str]) -> str:
    if key in Config.__struct_fields__:
        return "it belongs at the top of the file, above the first [header]"
    if close := difflib.get_close_matches(key.lower(), known, 1):
        return f"did you mean {close[0]}?"
    return f"remove it, or use one of {', '.join(known)}"


def _cure(kind: Any) -> str | None:
    return next((p.description for p in _parts(kind) if isinstance(p, msgspec.Meta)), None)


def _parts(kind: Any) -> Iterator[Any]:
    yield kind
    for argument in get_args(kind):
        yield from _parts(argument)


def _is_section(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Section)
