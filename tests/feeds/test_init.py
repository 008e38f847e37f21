import re

import trustme

from riskstream.service.settings import load_settings
from tests.support import riskstream


def test_the_configuration_passes_check_and_is_never_overwritten(tmp_path):
    riskstream("init", cwd=tmp_path)
    assert "is valid" in riskstream("check", "riskstream.toml", cwd=tmp_path).stdout
    (tmp_path / "riskstream.toml").write_text("mine")
    assert "exists already" in riskstream("init", tmp_path, status=2).stderr
    assert (tmp_path / "riskstream.toml").read_text() == "mine"


def test_every_commented_setting_is_valid(tmp_path, monkeypatch):
    text = re.sub(r"(?m)^#(?=\S)", "", riskstream("init", "-").stdout)
    (tmp_path / "all.toml").write_text(text)
    (tmp_path / "history.csv").write_text("time,price\n2024-03-28 09:30:00,5250\n")
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    for name in ("BROKER_PASSWORD", "RISK_OFFICE_TOKEN"):
        monkeypatch.setenv(name, "a secret of some length")
    settings = load_settings(tmp_path / "all.toml", print)
    assert (len(settings.sources), len(settings.desk.limits)) == (4, 1)
