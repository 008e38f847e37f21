"""From [cluster] to what a worker needs in order to join."""

import ssl
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

from riskstream.errors import InputError, blame
from riskstream.service.config import ClusterConfig, Config
from riskstream.service.desk_settings import length
from riskstream.service.secrets import expand

SOURCE = "cluster"  # the name of the one source


@dataclass(frozen=True)
class ClusterPlan:
    urls: list[str] = field(repr=False)
    shards: int
    replicas: int | None  # None: three if the server is part of a cluster
    keep: int
    tls: ssl.SSLContext | None


def plan_cluster(config: Config, cluster: ClusterConfig, folder: Path) -> ClusterPlan:
    if config.source:
        raise InputError("cluster: it takes the place of [[source]]; remove one of the two")
    if find_spec("nats") is None:
        raise InputError("cluster: it needs an extra; install riskstream[cluster]")
    with blame("cluster.url"):
        given = [cluster.url] if isinstance(cluster.url, str) else cluster.url
        urls = [expand(url, folder) for url in given]
        if not urls or not all(map(_is_nats_url, urls)):
            raise InputError("write it as nats://HOST:PORT, or tls://HOST:PORT")
    tls = None
    if cluster.ca or urls[0].startswith("tls"):
        try:
            tls = ssl.create_default_context(cafile=cluster.ca and folder / cluster.ca)
        except OSError:
            raise InputError(
                "cluster.ca: no certificate there; give the path of a PEM file"
            ) from None
    return ClusterPlan(
        urls, cluster.shards, cluster.replicas, length("cluster.keep", cluster.keep), tls
    )


def _is_nats_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("nats", "tls") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
