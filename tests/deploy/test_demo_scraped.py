"""A real Prometheus scrapes the demo, and answers all that Grafana would ask."""

import json
import re

import httpx

from tests.deploy.stack import DEPLOY, read_yaml
from tests.deploy.test_stack import alerts
from tests.service.parts import free_port
from tests.support import COMMAND

DASHBOARDS = [json.loads(f.read_text()) for f in (DEPLOY / "grafana/dashboards").glob("*.json")]
GRAFANA_RULES = read_yaml(DEPLOY / "grafana/provisioning/alerting/rules.yml")["groups"][0]["rules"]
PROMETHEUS_RULES = read_yaml(DEPLOY / "prometheus/rules.yml")["groups"][0]["rules"]


def filled(expression, dashboard):
    """As Grafana would on first opening it."""
    values = {"__rate_interval": "40s"}
    for variable in dashboard["templating"]["list"]:
        values[variable["name"]] = variable.get("allValue") or variable["current"]["value"]
    return re.sub(r"\$(\w+)", lambda match: values[match[1]], expression)


def grafana_queries():
    for dashboard in DASHBOARDS:
        for panel in dashboard["panels"]:
            yield from (filled(target["expr"], dashboard) for target in panel["targets"])
    for rule in GRAFANA_RULES:
        yield from (s["model"]["expr"] for s in rule["data"] if s["datasourceUid"] == "prometheus")


def test_every_query_finds_its_series_and_a_breach_reaches_the_webhook(stack, webhook):
    port = free_port()
    address = f"127.0.0.1:{port}"
    stack.path("prometheus", "/etc/prometheus/targets.yml").write_text(f"- targets: [{address!r}]")
    stack.start("demo", [*COMMAND, "demo", "--port", str(port), "--speed", "600"])
    stack.start("alertmanager")
    stack.start("prometheus")

    breach = stack.wait(lambda: alerts(webhook, alertname="LimitBreached", limit="equities-var"))[0]
    assert (breach["status"], breach["labels"]["book"]) == ("firing", "equities")
    assert breach["annotations"]["market"] == "simulated"
    assert re.match(r"Book equities is at [\d.]+% of its limit", breach["annotations"]["summary"])

    queries = list(grafana_queries())
    assert len(queries) > 30
    assert [query for query in queries if not stack.query(query)] == []
    for dashboard in DASHBOARDS:
        for variable in dashboard["templating"]["list"]:
            query = filled(variable["query"], dashboard)
            selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", query).groups()
            values = stack.ask_prometheus(f"label/{label}/values", **{"match[]": selector})
            assert variable.get("current", {"value": "SIM-OIL"})["value"] in values

    # An alert, or a query with a fallback, would hide a misspelt name.
    scrape = httpx.get(f"http://{address}/metrics", trust_env=False).text
    used = " ".join([*queries, *(rule["expr"] for rule in PROMETHEUS_RULES)])
    exported = set(re.findall(r"# TYPE (\w+)", scrape))
    assert set(re.findall(r"\b(?:riskstream|process)_\w+", used)) <= exported
    rules = stack.ask_prometheus("rules")["groups"][0]["rules"]
    assert [rule["health"] for rule in rules] == ["ok"] * len(PROMETHEUS_RULES)
