import json

import pytest

from riskstream.errors import InputError
from riskstream.service.settings import load_settings
from tests.support import riskstream

SOURCE = '\n[[source]]\nurl = "mqtt://desk:hunter2@127.0.0.1:1883"\n'
BOOK = SOURCE + '[[book]]\nname = "b"\n'
LIMIT = '[[limit]]\nmetric = "var"\nmax = 1\n'
TOKEN = '[[token]]\nname = "a"\nrole = "viewer"\nsecret = '


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "source: missing; add [[source]]"),
        ("modles = []" + SOURCE, "modles: unknown key; did you mean models?"),
        (SOURCE + 'bar = "5m"', "source[1].bar: unknown key; it belongs at the top"),
        (SOURCE + "[server]\nprot = 1", "server.prot: unknown key; did you mean port?"),
        (SOURCE + '[server]\nport = "80"', "server.port: must be a port number"),
        ('[source]\nurl = "mqtt://a"', "source: must be a table under the header [[source]]"),
        ('[[source]]\ntopic = "a"', "source[1].url: missing; give a URL"),
        ('[[source]]\nurl = "http://a:hunter2@b"', "source[1].url: that is not a broker's URL"),
        (SOURCE + 'topic = "ticks/#/x"', "source[1].topic: 'ticks/#/x' is not an MQTT topic"),
        (SOURCE + SOURCE, "source[2]: mqtt://127.0.0.1:1883/ticks/# is listed twice"),
        ("bar = 5" + SOURCE, "bar: must be a length of time in quotes"),
        ('bar = "5 minutes"' + SOURCE, "bar: '5 minutes' is not a length of time"),
        ("levels = [99]" + SOURCE, "levels: level 99 is out of range"),
        ('clock = "Event"' + SOURCE, 'clock: must be "wall" or "event"'),
        ('models = ["garch"]' + SOURCE, "models: there is no model 'garch'"),
        ("window = 100" + SOURCE, "window: too short for"),
        ('history = ["nothing.csv"]' + SOURCE, "history: "),
        ('history = [{file = "a.csv"}]' + SOURCE, "history[1].file: unknown key"),
        ("bar = 1m" + SOURCE, "line 1"),
        (SOURCE + '[server]\nhost = "0.0.0.0"', "server.host: 0.0.0.0 can be reached"),
        (SOURCE + '[server]\ncert = "none.pem"', "server.cert and server.key: no such file"),
        (SOURCE + TOKEN + '"hunter2-hunter2-hunter2"', "token[1].secret: keep it out of this file"),
        (SOURCE + TOKEN + '"${NOT_SET}"', "the environment variable NOT_SET is not set"),
        (SOURCE + '[[notify]]\nurl = "no://a:hunter2@b"', "notify[1].url: Apprise does not"),
        (SOURCE + '[cluster]\nurl = "nats://127.0.0.1"', "cluster: it takes the place of"),
        ('[cluster]\nurl = "http://a:hunter2@b"', "cluster.url: write it as nats://"),
        ("[cluster]\nurls = []", "cluster.urls: unknown key; did you mean url?"),
        (BOOK + BOOK[len(SOURCE) :], "book[2].name: 'b' is there twice"),
        (BOOK + 'parent = "b"', "book[1].parent: 'b' would be inside itself"),
        (BOOK + 'reset = "5pm"', "book[1].reset: '5pm' is not a time of day"),
        (BOOK + "positions = {ES = nan}", "book[1].positions: not a set of positions"),
        (BOOK + "positions = {BRK.B = 1}", "book[1].positions: must be a table such as"),
        (BOOK + LIMIT + 'book = "c"', "limit[1]: there is no book 'c'; use one of b"),
        (BOOK + LIMIT + 'book = "b"\nlevel = 0.975', "level: 0.975 is not forecast; add it"),
        (BOOK + LIMIT + 'book = "b"\nhorizon = "1h"', "horizon: '1h' is not forecast; add it"),
        (BOOK + LIMIT + 'book = "b"\nwarn = 80', "limit[1].warn: must be a share of max"),
        (BOOK + '[[scenario]]\nname = "s"\nmoves = {A = -10}', "a fall of 10% is -0.1"),
    ],
)
def test_a_mistake_names_its_key_and_its_cure_and_no_secret(tmp_path, text, message):
    (path := tmp_path / "desk.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        load_settings(path, print)
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_only_a_source_is_required_and_paths_start_at_the_file(tmp_path, encoding):
    (path := tmp_path / "desk.toml").write_text(SOURCE, encoding, newline="\r\n")
    assert load_settings(path, print).state == tmp_path / "state"


def test_check_reports_every_wrong_key_with_status_2_and_changes_nothing(tmp_path):
    (path := tmp_path / "desk.toml").write_text("a = 1\nb = 2" + SOURCE)
    assert riskstream("check", path, status=2).stderr.count("unknown key") == 2
    path.write_text(SOURCE)
    assert json.loads(riskstream("check", path, "--json").stdout)["bar"] == "1m"
    assert list(tmp_path.iterdir()) == [path]
