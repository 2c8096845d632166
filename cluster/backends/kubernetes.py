"""Workers as pods, through the Dask operator."""

import asyncio
import getpass
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from distributed.deploy import Cluster

from asiangrid.pricing.inputs.errors import InputError, import_extra

from ..errors import RunError, Stalled
from .kubernetes_resource import Resource, read_manifest
from .settings import Settings

_SPEC_KEYS = ("name", "image", "resources", "env", "scheduler_service_type", "idle_timeout")
_WORKER_COMMAND = ["dask", "worker", "--nthreads", "1"]
_IDLE_SECONDS = 3600  # after which the operator removes a cluster whose driver was killed


@contextmanager
def kubernetes_cluster(settings: Settings) -> Iterator[Cluster]:
    options = kubernetes_options(settings)
    keep = options.get("shutdown_on_close") is False
    resource = Resource(options["custom_cluster_spec"], options.get("namespace"))
    try:
        with _start(options, resource, settings.patience.stall) as cluster:
            yield cluster
    except Stalled as stall:
        raise Stalled("\n  ".join([str(stall), *resource.troubles()])) from None
    finally:
        if not keep:
            resource.delete()


def _start(options: dict[str, Any], resource: Resource, seconds: float) -> Cluster:
    """Left to itself, `KubeCluster` adopts a cluster of the same name, deletes it later, and waits without end."""
    from dask_kubernetes.operator.kubecluster.kubecluster import CreateMode, KubeCluster

    starting: list[asyncio.Task[Any]] = []

    class Bounded(KubeCluster):  # type: ignore[misc]
        async def _start(self) -> None:
            starting.append(asyncio.create_task(super()._start()))
            await asyncio.wait_for(starting[0], seconds)

        async def _wait_for_controller(self) -> None:
            """Any phase will do. Two of the operator's handlers race, and can leave a sound cluster Pending."""
            try:
                await asyncio.wait_for(resource.taken_up(), self._resource_timeout)
            except TimeoutError:
                raise TimeoutError(f"no operator took it up within {self._resource_timeout} s") from None

    ours = {"custom_cluster_spec": resource.manifest, "create_mode": CreateMode.CREATE_ONLY}
    try:
        return Bounded(**options | ours | {"shutdown_on_close": False})
    except Exception as error:  # the Kubernetes client raises many kinds, with no common base
        if resource.is_anothers():
            remedy = "give another cluster.name or none, or use that cluster through --scheduler"
            raise InputError(f"a Dask cluster called {resource.name} exists and is left alone; {remedy}") from None
        remedy = "check that kubectl reaches the cluster and that the Dask operator is installed"
        cause = str(error) or f"its scheduler was not ready within {seconds:g} s"
        details = resource.troubles() or [remedy]
        raise RunError("\n  ".join([f"cannot start a cluster on Kubernetes: {cause}", *details])) from None
    finally:
        for task in starting:  # after a signal it would go on, and might create what has just been deleted
            if not task.done():
                task.get_loop().call_soon_threadsafe(task.cancel)


def kubernetes_options(settings: Settings) -> dict[str, Any]:
    """The arguments of `KubeCluster`, with the DaskCluster resource that it will create."""
    operator = _operator()
    settings.check_options(operator.KubeCluster)
    options = {"quiet": True, **settings.options}  # its spinner writes to standard output
    if "custom_cluster_spec" in options:
        return options | {"custom_cluster_spec": read_manifest(options["custom_cluster_spec"])}
    if "image" not in options:
        raise InputError("cluster.image is missing; give an image with this asiangrid, as deploy/Dockerfile builds")
    described = {key: options.pop(key) for key in _SPEC_KEYS if key in options}
    suffix = uuid.uuid4().hex[:8]
    described = {"name": f"asiangrid-{suffix}", "idle_timeout": _IDLE_SECONDS, **described}
    if isinstance(described.get("env"), dict):  # TOML has numbers, and Kubernetes takes only text
        described["env"] = {name: str(value) for name, value in described["env"].items()}
    # KubeCluster fills these in only after the service has been told which pods to select.
    described["name"] = str(described["name"]).replace("{user}", getpass.getuser()).replace("{uuid}", suffix)
    command = options.pop("worker_command", _WORKER_COMMAND)
    spec = operator.make_cluster_spec(n_workers=settings.workers or 1, worker_command=command, **described)
    for role in ("scheduler", "worker"):
        pod = spec["spec"][role]["spec"]
        pod["containers"] = [{key: value for key, value in pod["containers"][0].items() if value is not None}]
    # The operator still names `dask-scheduler`, a command that Dask has removed.
    arguments = spec["spec"]["scheduler"]["spec"]["containers"][0]["args"]
    if arguments[0] == "dask-scheduler":
        arguments[:1] = ["dask", "scheduler"]
    return options | {"custom_cluster_spec": spec}


def _operator() -> ModuleType:
    remedy = 'in the checkout, run: pip install ".[kubernetes]"'
    return import_extra("dask_kubernetes.operator", f"a kubernetes cluster needs dask-kubernetes; {remedy}")
