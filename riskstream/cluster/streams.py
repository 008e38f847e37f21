"""The streams of a cluster, and how an MQTT publisher's messages lie in them."""

import asyncio
from functools import lru_cache
from urllib.parse import unquote

from nats.aio.msg import Msg

from riskstream.cluster.jetstream import PAUSE_SECONDS, JetStream
from riskstream.errors import InputError
from riskstream.feeds.mqtt_address import topic_for
from riskstream.market.times import SECOND
from riskstream.monitor.events import Json
from riskstream.service.cluster_settings import ClusterPlan

TICKS, BOOKS, LOG = "RISKSTREAM_TICKS", "RISKSTREAM_BOOKS", "RISKSTREAM_LOG"
WORKERS = "RISKSTREAM_WORKERS"
LOG_SUBJECT, WORKER_SUBJECT = "riskstream.log", "riskstream.alive"
LIFE = 3 * SECOND  # of a worker's heartbeat

# The server answers a QoS 1 publisher once the message is in this stream of its own, whether or not
# any other has a leader just then. So ours draw on it, and only QoS 0 messages come directly.
_MQTT = "$MQTT_msgs"
_NANOSECONDS = 1_000  # a microsecond
_IN_USE = 10058


async def ensure_streams(jetstream: JetStream, plan: ClusterPlan) -> str:
    """Returns when the log was made, which tells it from that of any other cluster."""
    replicas = plan.replicas or (3 if jetstream.client._server_info.get("cluster") else 1)
    shard = f"shard.{{{{partition({plan.shards},1)}}}}.{{{{wildcard(1)}}}}"
    wanted: list[Json] = [
        {"name": _MQTT, "subjects": ["$MQTT.msgs.>"], "retention": "interest"},
        {"name": TICKS, **_published("ticks.*", shard, plan.keep)},
        {
            "name": BOOKS,
            **_published("books.*.*", "book.{{wildcard(1)}}.{{wildcard(2)}}", plan.keep),
        },
        {
            "name": WORKERS,
            "subjects": [f"{WORKER_SUBJECT}.*"],
            "max_msgs_per_subject": 1,
            "max_age": LIFE * _NANOSECONDS,
        },
        {"name": LOG, "subjects": [f"{LOG_SUBJECT}.*"]},
    ]
    for config in wanted:
        name = config["name"]
        answer = await jetstream.call(f"STREAM.CREATE.{name}", **config, num_replicas=replicas)
        if answer.get("error", {}).get("err_code") == _IN_USE:
            answer = await jetstream.call(f"STREAM.INFO.{name}")
        if "error" in answer:
            raise InputError(
                f"cluster: cannot create the stream {name}: {answer['error']['description']}"
            )
        if name == TICKS and answer["config"]["subject_transform"]["dest"] != shard:
            raise InputError(
                f"cluster.shards: the stream {TICKS} was made with another number of shards, which "
                "cannot change; set the number that the other workers have"
            )
    while True:
        if (await jetstream.state(_MQTT))["consumer_count"] >= 2:  # or it keeps nothing for us
            return str(answer["created"])
        await asyncio.sleep(PAUSE_SECONDS)


def _published(subject: str, stored_as: str, keep: int) -> Json:
    drawn = {"src": f"$MQTT.msgs.{subject}", "dest": stored_as}
    return {
        "subjects": [subject],
        "subject_transform": {"src": subject, "dest": stored_as},
        "sources": [{"name": _MQTT, "subject_transforms": [drawn]}],
        "max_age": keep * _NANOSECONDS,
    }


def is_second_copy(message: Msg) -> bool:
    """The direct one of a QoS 1 message, which also comes by the sure way."""
    headers = message.headers
    return bool(
        headers and headers.get("Nmqtt-Pub", "0") != "0" and "Nats-Stream-Source" not in headers
    )


def name_in(token: str) -> str:
    """NATS writes a dot of an MQTT topic as two slashes."""
    return unquote(token.replace("//", "."))


@lru_cache(maxsize=2**14)
def shard_of(symbol: str, shards: int) -> int:
    """As the server partitions: by the 32-bit FNV-1a hash of the topic's last level."""
    digest = 0x811C9DC5
    for byte in topic_for(symbol, "")[1:].encode():
        digest = (digest ^ byte) * 0x01000193 % 2**32
    return digest % shards
