"""Writes dashboards/*.json: `python deploy/grafana/build_dashboards.py`.

Every instance reports the whole desk (so: max), but only its own work (so: sum).
"""

import re
from pathlib import Path

from grafana_foundation_sdk.builders import bargauge, common, dashboard, prometheus, stat, table
from grafana_foundation_sdk.builders import timeseries as chart
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as styles
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

SOURCE = styles.DataSourceRef(type_val="prometheus", uid="prometheus")
# For a series that exists only when there is something to count. Without a monitor it stays empty.
OR_NONE = " or 0 * max(riskstream_ready)"
GOOD_IF_0 = {0: "green", 1: "red"}
LIMIT_COLOURS = {0: "green", 0.8: "orange", 1: "red"}


def of_desk(expression):
    """Confines every metric to the job that is chosen."""

    def confined(match):
        labels = ", ".join(filter(None, ['job="$job"', match[2]]))
        return f"{match[1]}{{{labels}}}"

    return re.sub(r"\b(up\b|(?:riskstream|process)[_:][\w:]+)(?:\{(.*?)\})?", confined, expression)


def query(expression, legend="__auto"):
    return prometheus.Dataquery().datasource(SOURCE).expr(of_desk(expression)).legend_format(legend)


def steps(colours):
    """Below the first step, as where there is no data, the colour is grey."""
    rising = [model.Threshold(value, colour) for value, colour in colours.items()]
    thresholds = dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE)
    return thresholds.steps([model.Threshold(None, "gray"), *rising])


def present(kind, title, expression, legend, colours):
    """An instant query, so that a series which has vanished does not show its last value."""
    return (
        kind.Panel()
        .title(title)
        .with_target(query(expression, legend).instant().ref_id("A"))
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.THRESHOLDS))
        .thresholds(steps(colours))
        .no_value("NO DATA")
    )


def figure(title, expression, colours, words=None, width=6):
    panel = present(stat, title, expression, "__auto", colours).span(width).height(3)
    if words:
        texts = {str(value): model.ValueMappingResult(word) for value, word in enumerate(words)}
        panel.mappings([model.ValueMap(texts)])
    return panel.color_mode(styles.BigValueColorMode.BACKGROUND)


def history(title, unit, queries, width=12):
    """`queries` maps each legend to its expression."""
    legend = common.VizLegendOptions().show_legend(True).placement(styles.LegendPlacement.BOTTOM)
    panel = chart.Panel().title(title).unit(unit).span(width).height(8).legend(legend)
    for letter, (label, expression) in zip("ABC", queries.items(), strict=False):
        panel.with_target(query(expression, label).range().ref_id(letter))
    return panel


def market(width):
    colours, words = {0: "blue", 1: "orange"}, ("Real", "SIMULATED")
    return figure("Market", "riskstream:simulated:held", colours, words, width)


def monitor(width):
    # Not `up`, which is 1 for any program on that port.
    expression = "(count(riskstream_ready) > bool 0) + max(riskstream_ready) or vector(0)"
    colours, words = {0: "red", 1: "orange", 2: "green"}, ("DOWN", "Not ready", "Ready")
    return figure("Monitor", expression, colours, words, width)


def incidents():
    groups = "max by (state, severity, kind, book, symbol) (riskstream_incidents)"
    rows = query(f"{groups} or on () 0 * max(riskstream_ready)").instant().ref_id("A")
    tidy = {"excludeByName": {"Time": True}, "renameByName": {"Value": "count"}}
    return (
        table.Panel()
        .title("Unresolved incidents")
        .with_target(rows.format(PromQueryFormat.TABLE))
        .with_transformation(model.DataTransformerConfig("organize", options=tidy))
        .span(12)
        .height(8)
    )


def desk_panels():
    def by_book(name, labels=""):
        return {"{{book}} ({{currency}})": f"max by (book, currency) (riskstream_{name}{labels})"}

    chosen = 'level="$level", horizon="$horizon"'
    cell = 'symbol=~"$symbol", measure="close", level="$level"'
    most_used = "max by (book, limit) (riskstream_limit_utilization_ratio)"
    waiting = 'max by (kind, severity, book, symbol) (riskstream_incidents{state="open"})'
    doubtful = "sum(1 - min by (book) (riskstream_book_complete))"
    exceeded = (
        f"max by (symbol, model, side) (increase(riskstream_exceedances_total{{{cell}}}[1h]))"
    )
    judged = (
        'max by (symbol, model) (increase(riskstream_bars_forecast_total{symbol=~"$symbol"}[1h]))'
    )
    held = "riskstream:limit_utilization:held"
    return [
        market(6),
        monitor(6),
        figure("Incomplete books", doubtful + OR_NONE, GOOD_IF_0),
        figure("Unacknowledged incidents", f"sum({waiting})" + OR_NONE, GOOD_IF_0),
        present(bargauge, "Limit use, as last known", held, "{{book}}: {{limit}}", LIMIT_COLOURS)
        .description("It stands still while the monitor is down or the book is incomplete.")
        .orientation(styles.VizOrientation.HORIZONTAL)
        .unit("percentunit")
        .min(0)
        .max(1.25)
        .span(12)
        .height(8),
        incidents(),
        history("Limit use", "percentunit", {"{{book}}: {{limit}}": most_used})
        .thresholds(steps({1: "red"}))
        .thresholds_style(
            common.GraphThresholdsStyleConfig().mode(styles.GraphThresholdsStyleMode.LINE)
        )
        .axis_soft_min(0)
        .axis_soft_max(1.1),
        history("Profit and loss for the day", "locale", by_book("book_pnl")),
        history("VaR, $level, $horizon", "locale", by_book("book_var", f"{{{chosen}}}"), 8),
        history("ES, $level, $horizon", "locale", by_book("book_es", f"{{{chosen}}}"), 8),
        history("Gross exposure", "locale", by_book("book_exposure"), 8),
        history(
            "Instruments' VaR as a log return, $level, $horizon",
            "percentunit",
            {
                "{{symbol}} {{side}}, {{model}}": "max by (symbol, model, side) "
                f'(riskstream_var_return{{{cell}, horizon="$horizon"}})'
            },
        ),
        history(
            "One-bar closes beyond VaR in the last hour, $level",
            "short",
            {
                "{{side}}, {{model}}": f"sum by (model, side) ({exceeded})",
                "expected on each side": f"(1 - $level) * max(sum by (model) ({judged}))",
            },
        ),
    ]


def operations_panels():
    def rate(name, by):
        return f"sum by ({by}) (rate(riskstream_{name}_total[$__rate_interval]))"

    def worst(name, by):
        return f"max by ({by}) (max_over_time(riskstream_{name}[$__rate_interval]))"

    def third(title, unit, queries):
        return history(title, unit, queries, width=8)

    disconnected = "sum(1 - min by (source) (riskstream_source_connected))"
    unowned = "max(riskstream_shards) - sum(riskstream_shards_owned)"
    return [
        market(4),
        monitor(4),
        figure("Instances down", "sum(1 - up)", GOOD_IF_0, width=4),
        figure("Sources down", disconnected, GOOD_IF_0, width=4),
        figure("Stale instruments", "max(riskstream_instruments_stale)", GOOD_IF_0, width=4),
        figure("Shards without a worker", unowned + OR_NONE, GOOD_IF_0, width=4),
        third("Ticks accepted", "cps", {"{{instance}}": rate("ticks", "instance")}),
        third("Ticks rejected", "cps", {"{{reason}}": rate("ticks_rejected", "reason")}),
        third("Lag", "s", {"{{source}}": worst("source_lag_seconds", "source")}),
        third("Queues", "short", {"{{queue}}": "sum by (queue) (riskstream_queue_depth)"}),
        third(
            "Fits in the last hour",
            "short",
            {"{{model}} {{outcome}}": "riskstream:fits:increase1h"},
        ),
        third("Wait for a refit", "s", {"{{instance}}": worst("refit_delay_seconds", "instance")}),
        third(
            "Age of the oldest unsent notice",
            "s",
            {
                "{{route}}": "max by (route) (riskstream_notification_delay_seconds) "
                "or on () 0 * max(riskstream_ready)"
            },
        ),
        third(
            "Faults",
            "cps",
            {
                "failed commits": rate("store_failures", "job"),
                "missed trades": rate("source_missed_trades", "job"),
                "dropped clients": rate("websocket_dropped", "job"),
            },
        ),
        third(
            "Instruments and clients",
            "short",
            {
                "instruments": "max(riskstream_instruments)",
                "without series of their own": "max(riskstream_instruments_unexported)",
                "WebSocket clients": "sum(riskstream_websocket_clients)",
            },
        ),
        history(
            "CPU of the main process",
            "percentunit",
            {"{{instance}}": "rate(process_cpu_seconds_total[$__rate_interval])"},
        ),
        history(
            "Memory of the main process", "bytes", {"{{instance}}": "process_resident_memory_bytes"}
        ),
    ]


def choice(name, selector, usual=None):
    variable = (
        dashboard.QueryVariable(name)
        .datasource(SOURCE)
        .query(f"label_values({selector}, {name})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )
    return variable.current(model.VariableOption(text=usual, value=usual)) if usual else variable


def board(name, panels, variables=()):
    desks = choice("job", 'up{job=~"riskstream.*"}', "riskstream").label("desk")
    built = (
        dashboard.Dashboard(f"riskstream {name}")
        .uid(f"riskstream-{name}")
        .tags(["riskstream"])
        .timezone("utc")
        .time("now-1h", "now")
        .refresh("10s")
        .variables([desks, *variables])
    )
    for number, panel in enumerate(panels, 1):
        built.with_panel(panel.id(number).datasource(SOURCE))
    return JSONEncoder(sort_keys=True, indent=1).encode(built.build()) + "\n"


def dashboards():
    """The text of each file, by its name."""
    risks = of_desk("riskstream_var_return")
    choices = [
        choice("level", risks, "0.99"),
        choice("horizon", risks, "1bar"),
        choice("symbol", risks).multi(True).include_all(True).all_value(".+"),
    ]
    return {
        "desk.json": board("desk", desk_panels(), choices),
        "operations.json": board("operations", operations_panels()),
    }


if __name__ == "__main__":
    for file, text in dashboards().items():
        (Path(__file__).parent / "dashboards" / file).write_text(text)
