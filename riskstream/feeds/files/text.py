"""From bytes in any usual encoding to blocks of whole UTF-8 lines."""

import codecs
import io
import re
from collections.abc import Iterator

import numpy as np

from riskstream.errors import InputError
from riskstream.feeds.files.names import is_known
from riskstream.feeds.files.sources import Source

# The first block is small because it is read again for each thing that is detected.
FIRST_BLOCK = 1 << 17
BLOCK = 1 << 23

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1251", "gb18030", "cp932")
_LONGEST_CELL = 50  # lines
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Western text has an accent here and there; other scripts have runs of high bytes.
_OTHER_SCRIPT = re.compile("[\udc80-\udcff]{3}|[\udc81-\udc83\udc88\udc8b\udc8d\udc8f\udc90\udc9d]")


def blocks(source: Source, notes: dict[str, None]) -> Iterator[tuple[int, bytes]]:
    """Each block with the number of its first line. An assumed encoding goes into `notes`."""
    line = 1
    for block in _whole_lines(_pieces(source, notes)):
        if not block.isascii():
            block = _as_utf8(block, source.name, line, notes)
        yield line, block
        line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _pieces(source: Source, notes: dict[str, None]) -> Iterator[bytes]:
    encoding = _encoding(source)
    size = FIRST_BLOCK
    with source.open() as stream:
        if encoding is None:
            while piece := stream.read(size):
                yield piece
                size = min(4 * size, BLOCK)
            return
        notes[f"encoding {encoding}"] = None
        with io.TextIOWrapper(stream, encoding, newline="") as decoded:
            try:
                while text := decoded.read(size):
                    yield text.encode()
                    size = min(4 * size, BLOCK)
            except UnicodeError:
                raise InputError(
                    f"{source.name} is not all in the encoding {encoding}; save it again as UTF-8"
                ) from None


def _encoding(source: Source) -> str | None:
    """None for UTF-8, and for Western text that is mended line by line."""
    head = source.head(4096)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 and head[low::2].count(0) < len(head) / 50:
            return encoding
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError(f"{source.name} is not a table; give CSV, JSON Lines, Parquet or xlsx")
    if _STRAY_BYTE.search(head.decode(errors="surrogateescape")[:-3]):
        # Mostly digits are too little for statistics, but the right code page spells our words.
        for encoding in _CODE_PAGES:
            words = re.split(r"[,;\t|\r\n]", head.decode(encoding, errors="replace"))
            if sum(is_known(word) for word in words if not re.search("[A-Za-z]", word)) > 1:
                return encoding
    return None


def _whole_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    rest = next(pieces, b"").removeprefix(codecs.BOM_UTF8)
    for piece in pieces:
        # A final CR may be the first half of a CRLF.
        held = b"\r" if rest.endswith(b"\r") else b""
        text = _plain_line_ends(rest.removesuffix(held))
        cut = _last_row_end(text)
        if cut:
            yield text[:cut]
        rest = text[cut:] + held + piece
    # Old Windows programs end a file with Ctrl-Z.
    if rest := _plain_line_ends(rest).removesuffix(b"\x1a"):
        yield rest


def _plain_line_ends(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _last_row_end(text: bytes) -> int:
    """A line end inside quotes is no place to cut."""
    last = cut = text.rfind(b"\n") + 1
    quotes = text.count(b'"', 0, cut) if b'"' in text else 0
    for _ in range(_LONGEST_CELL):
        if quotes % 2 == 0:
            return cut
        earlier = text.rfind(b"\n", 0, cut - 1) + 1
        quotes -= text.count(b'"', earlier, cut)
        cut = earlier
    return last


def _as_utf8(block: bytes, name: str, line: int, notes: dict[str, None]) -> bytes:
    text = block.decode(errors="surrogateescape")
    if other := _OTHER_SCRIPT.search(text):
        line += text.count("\n", 0, other.start())
        raise InputError(
            f"{name}, line {line}: the encoding is not UTF-8, and the file does not say which "
            "code page it uses; save it again as UTF-8"
        )
    text, strays = _STRAY_BYTE.subn(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252"), text)
    if strays:
        notes["encoding not UTF-8, taken as Windows-1252"] = None
    return text.replace("\ufeff", "").encode()
