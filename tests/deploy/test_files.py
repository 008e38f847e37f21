"""What can be checked without running anything."""

import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.deploy.stack import DEPLOY, read_yaml, services_of
from tests.deploy.test_demo_scraped import DASHBOARDS, GRAFANA_RULES, PROMETHEUS_RULES
from tests.support import ROOT, program

TOOLS = Path(sys.executable).parent
ALERTS = {rule["alert"]: rule for rule in PROMETHEUS_RULES if "alert" in rule}


def passes(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_dockerfile_is_clean_and_copies_only_what_the_context_holds():
    passes(TOOLS / "hadolint", ROOT / "Dockerfile")
    copies = re.findall(r"^COPY (?!--from)(.+) \S+$", (ROOT / "Dockerfile").read_text(), re.M)
    admitted = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M)
    assert sorted(" ".join(copies).split()) == sorted(admitted)
    assert all((ROOT / name).exists() for name in admitted)


def test_the_script_that_compiles_the_kernels_still_imports():
    assert "auto" in runpy.run_path(DEPLOY / "compile_kernels.py")["MODELS"]


def test_each_alert_is_tested_firing_and_quiet():
    file = DEPLOY / "prometheus/rules.test.yml"
    passes(program("promtool"), "check", "rules", DEPLOY / "prometheus/rules.yml")
    passes(program("promtool"), "test", "rules", file)
    cases = [case for test in read_yaml(file)["tests"] for case in test["alert_rule_test"]]
    seen = {(case["alertname"], bool(case["exp_alerts"])) for case in cases}
    assert seen == {(name, fires) for name in ALERTS for fires in (True, False)}


def test_each_alert_links_to_its_entry_in_the_runbook():
    rules = [*ALERTS.items(), *((rule["title"], rule) for rule in GRAFANA_RULES)]
    for name, rule in rules:
        assert rule["annotations"]["runbook_url"].endswith(f"/user/runbook.md#{name.lower()}")
    entries = re.findall(r"^## (.+)", (ROOT / "docs/runbook.md").read_text(), re.M)
    assert set(entries) == {name for name, _ in rules}


@pytest.mark.parametrize("severity", ["warning", "critical"])
def test_alertmanager_routes_each_severity_to_the_desk(severity):
    config = f"--config.file={DEPLOY}/alertmanager/alertmanager.yml"
    route = passes(program("amtool"), "config", "routes", "test", config, f"severity={severity}")
    assert route.strip() == "desk"


@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")  # Grafana 12 provisions the first
def test_the_dashboards_are_those_that_their_script_builds():
    built = runpy.run_path(DEPLOY / "grafana/build_dashboards.py")["dashboards"]()
    assert built == {f.name: f.read_text() for f in (DEPLOY / "grafana/dashboards").iterdir()}


def test_grafanas_files_refer_to_each_other_rightly():
    folder = DEPLOY / "grafana/provisioning"
    (source,) = read_yaml(folder / "datasources/prometheus.yml")["datasources"]
    panels = {(board["uid"], p["id"]): p for board in DASHBOARDS for p in board["panels"]}
    assert {panel["datasource"]["uid"] for panel in panels.values()} == {source["uid"]}
    for rule in GRAFANA_RULES:
        query, threshold = rule["data"]
        assert query["datasourceUid"] == source["uid"]
        assert threshold["model"]["expression"] == query["refId"]
        assert rule["condition"] == threshold["refId"]
        assert "OK" not in (rule["noDataState"], rule["execErrState"])
        assert "panelId" not in rule or (rule["dashboardUid"], rule["panelId"]) in panels
    contacts = read_yaml(folder / "alerting/contact-point.yml")
    assert contacts["policies"][0]["receiver"] == contacts["contactPoints"][0]["name"]
    (provider,) = read_yaml(folder / "dashboards/riskstream.yml")["providers"]
    mounts = services_of(DEPLOY / "compose.yaml")["grafana"]["mounts"]
    assert mounts[provider["options"]["path"]] == DEPLOY.resolve() / "grafana/dashboards"


@pytest.mark.parametrize("name", ["compose.yaml", "cluster/compose.yaml"])
def test_a_compose_file_declares_all_that_it_uses_and_publishes_on_loopback_only(name):
    file = DEPLOY / name
    declared, services = read_yaml(file), services_of(file)

    def every(key):
        return [item for service in services.values() for item in service.get(key, ())]

    sources = {source for service in services.values() for source in service["mounts"].values()}
    assert {s for s in sources if isinstance(s, str)} == declared["volumes"].keys()
    assert all(s.exists() for s in sources if isinstance(s, Path))
    assert set(every("depends_on")) <= services.keys()
    assert set(every("secrets")) == declared["secrets"].keys()
    for secret, entry in declared["secrets"].items():
        assert (file.parent / entry["file"]).resolve() == DEPLOY.resolve() / "secrets" / secret
    published = [port.rsplit(":", 1)[0] for port in every("ports")]
    assert len(set(published)) == len(published)
    assert all(address.startswith("127.0.0.1:") for address in published)
    assert all(re.search(r":v?\d", s["image"]) for s in services.values() if "build" not in s)


def test_the_cluster_runs_the_same_desk():
    alone, shared = (
        tomllib.loads((DEPLOY / folder / "riskstream.toml").read_text())
        for folder in (".", "cluster")
    )
    del alone["source"], shared["cluster"]
    assert alone == shared


def test_secrets_are_private_distinct_and_made_once(stack):
    folder = stack.folder / "secrets"
    before = {file.name: file.read_text() for file in folder.iterdir()}
    passes(stack.folder / "make-secrets.sh")
    assert before == {file.name: file.read_text() for file in folder.iterdir()}
    assert len(set(before.values())) == len(before) == 5
    assert all(re.fullmatch("[0-9a-f]{48}", secret) for secret in before.values())
    assert folder.stat().st_mode & 0o077 == 0
