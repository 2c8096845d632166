"""Choosing a cluster: the caller's client, a scheduler's address, or one started for the occasion."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from distributed import Client, LocalCluster


@contextmanager
def connect(
    cluster_table: Mapping[str, Any],
    workers: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
) -> Iterator[Client]:
    """Give a client, and afterwards close whatever was opened for it."""
    if client is not None:
        yield client
    elif scheduler is not None:
        with Client(scheduler, set_as_default=False) as opened:
            yield opened
    else:
        with (
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            ) as cluster,
            Client(cluster, set_as_default=False) as opened,
        ):
            yield opened
