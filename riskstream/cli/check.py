from riskstream.cli.model_options import Json
from riskstream.cli.output import notice, print_json, printable
from riskstream.cli.run import ConfigFile
from riskstream.market.times import format_length


def check(config: ConfigFile, as_json: Json = False) -> None:
    """Explain what is wrong with a configuration, or show what it will do. Connects to nothing."""
    from riskstream.service.settings import load_settings

    settings = load_settings(config, notice)
    plan = settings.plan
    summary = {
        "bar": format_length(plan.bar),
        "models": [model.name for model in plan.models],
        "levels": list(plan.levels),
        "horizons": list(plan.horizons),
        "clock": "event" if settings.rules.event_clock else "wall",
        "sources": list(settings.rules.lateness),
        "history_bars": sum(len(bars) for bars in settings.history.values()),
        "books": [book.name for book in settings.desk.books],
        "limits": [limit.name for limit in settings.desk.limits],
        "routes": [route.name for route in settings.desk.routes],
        "chains": [chain.symbol for chain in settings.chains],
        "tokens": [f"{person.name} ({person.role})" for person in settings.access.people.values()],
        "state": str(settings.state),
        "host": settings.host,
        "port": settings.port,
    }
    if as_json:
        return print_json(summary)
    print(printable(f"{config} is valid."))
    for key, value in summary.items():
        text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        print(f"  {key:13} {printable(text) or 'none'}")
    return None
