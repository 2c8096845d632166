"""Choosing a cluster: the caller's client, a scheduler's address, or one started for the occasion."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from distributed import Client

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import shown

from ..errors import RunError
from .kubernetes import kubernetes_cluster
from .local import local_cluster, usable_cores
from .settings import Settings
from .slurm import slurm_cluster
from .worker import prepared_workers

_KINDS = {"local": local_cluster, "slurm": slurm_cluster, "kubernetes": kubernetes_cluster}


@contextmanager
def connect(
    cluster_table: Mapping[str, object],
    workers: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
    most_tasks: int | None = None,
    stall_timeout: object = None,
) -> Iterator[Client]:
    """Give a client whose workers run this code, and afterwards close whatever was opened for it.

    Unless their number is given, no more workers are started than `most_tasks`, the tasks that can run at once.
    """
    check_choice(workers, scheduler, client)
    settings = Settings.from_table(cluster_table, workers, stall_timeout)
    borrowed = scheduler is not None or client is not None
    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(_by_address(scheduler))
        elif client is None:
            if settings.kind == "local" and settings.workers is None:
                settings = replace(settings, workers=min(usable_cores(), most_tasks or sys.maxsize))
            cluster = stack.enter_context(_KINDS[settings.kind](settings))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        stack.enter_context(prepared_workers(client, borrowed))
        yield client


def check_choice(workers: int | None, scheduler: str | None, client: Client | None) -> None:
    choices = {"workers": workers, "scheduler": scheduler, "client": client}
    if len(given := [name for name, value in choices.items() if value is not None]) > 1:
        raise InputError(f"{' and '.join(given)} exclude each other; give one of them")
    if client is not None and (not isinstance(client, Client) or client.asynchronous or client.status != "running"):
        raise InputError(f"client is {shown(client)}; give a distributed.Client that is open and not asynchronous")


def _by_address(address: str) -> Client:
    try:
        return Client(address, set_as_default=False)
    except OSError as error:
        cause = error.__cause__ or error
        remedy = "check the address, that the scheduler is running, and Dask's TLS settings"
        raise RunError(f"cannot reach a scheduler at {address} ({cause}); {remedy}") from None
    except (ValueError, TypeError, RuntimeError) as error:
        remedy = "give tcp://host:port, or tls://host:port with certificates in Dask's configuration"
        raise InputError(f"cannot use the scheduler address {shown(address)} ({error}); {remedy}") from None
