import pytest

from riskstream.feeds.files import text, ticks
from tests.files.reading import Reader


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.fixture
def small_chunks(monkeypatch):
    """Makes a few dozen rows cross every boundary that a large file would."""
    monkeypatch.setattr(text, "FIRST_BLOCK", 200)
    monkeypatch.setattr(text, "BLOCK", 400)
    monkeypatch.setattr(ticks, "_PIECE_ROWS", 4)
    monkeypatch.setattr(ticks, "_CHUNK_ROWS", 6)
