"""Words notices for people, and sends them through Apprise."""

import logging
from collections.abc import Sequence
from typing import Any

from riskstream.desk.output import Notice
from riskstream.desk.rules import CRITICAL
from riskstream.desk.wording import listed, moment
from riskstream.errors import InputError
from riskstream.text import printable

_SPELLED_OUT = 20  # incidents in one message
_LONGEST_TITLE = 150


def open_channel(url: str) -> Any:
    import apprise  # slow to import, and many monitors notify nobody

    logging.getLogger("apprise").disabled = True  # its lines may hold the URL, which is a secret
    channel = apprise.Apprise()
    if not channel.add(url):
        raise InputError(
            "Apprise does not understand this URL; write one such as json://HOST/PATH or "
            "mailtos://USER:PASSWORD@HOST?to=ADDRESS"
        )
    return channel


def send(channel: Any, title: str, body: str, is_grave: bool) -> bool:
    """Blocks. The format is declared, so that a channel which takes HTML escapes the text."""
    kind = "failure" if is_grave else "warning"
    return bool(channel.notify(body=body, title=title, notify_type=kind, body_format="text"))


def compose(notices: Sequence[Notice], simulated: bool) -> tuple[str, str, bool]:
    """One message for all of them: its title, its body, and whether any is critical."""
    latest = {notice.incident.id: notice.incident for notice in notices}
    incidents = sorted(latest.values(), key=lambda incident: incident.severity != CRITICAL)
    first = incidents[0]
    about = listed(first.books[:1] or first.symbols)
    title = f"{'Unacknowledged: ' * first.escalated}{first.severity} {first.kind} incident"
    title += f" on {about}" * bool(about) + f", and {len(incidents) - 1} more" * bool(incidents[1:])
    paragraphs = [
        f"{'[old news] ' * i.old}{'[still unacknowledged] ' * i.escalated}{printable(i.summary)}\n"
        f"{i.severity} {i.kind} incident {i.id}, opened {moment(i.time)}"
        + (f"; its condition ended {moment(i.ended)}" if i.ended else "")
        for i in incidents[:_SPELLED_OUT]
    ]
    if rest := incidents[_SPELLED_OUT:]:
        paragraphs.append(f"{len(rest):,} more are on the monitor's page.")
    title = f"riskstream{' (simulated market)' * simulated}: {printable(title)}"
    return title[:_LONGEST_TITLE], "\n\n".join(paragraphs), first.severity == CRITICAL
