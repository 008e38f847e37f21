"""Every format that has been released must open, whole. Each has a database here."""

import gzip
from pathlib import Path

import pytest

from riskstream.store.reader import Selection
from riskstream.store.schema import FILE_NAME, MIGRATIONS
from tests.desk.setting import book_of
from tests.monitor.harness import tick
from tests.store.stored import Stored
from tests.store.test_recovery import DESK, PLAN


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_a_state_folder_of_a_release_opens_and_carries_on(tmp_path, version):
    packed = Path(__file__).with_name(f"simulated_version_{version}.db.gz")
    (tmp_path / FILE_NAME).write_bytes(gzip.decompress(packed.read_bytes()))
    live = Stored(tmp_path, PLAN, DESK)
    reader, everything = live.reader, Selection()
    assert len(reader.bars("A", everything)) == 60
    assert reader.forecasts("A", everything, "auto")[0].reference == pytest.approx(100)
    assert reader.exceedances("A", everything)
    assert {incident.limit for incident in reader.incidents(everything)} >= {"loss", "var"}
    assert reader.has_fill("b", "1")
    assert live.desk.outbox.waiting["all"]
    live.send(tick(1, 99.7, id=1), tick(62, 99.7, id=3))
    assert live.bars()[0][1:] == (99.7, 99.7, 99.7, 99.7, 2, 2)
    assert book_of(live)["complete"]
    assert book_of(live)["pnl"] == pytest.approx(-30)
