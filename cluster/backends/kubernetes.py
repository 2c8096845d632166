"""Workers as pods, through the Dask operator."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from distributed.deploy import Cluster

from asiangrid.pricing.inputs.errors import InputError, import_extra

from ..errors import RunError
from .settings import Settings

_SPEC_KEYS = ("name", "image", "resources", "env", "scheduler_service_type", "idle_timeout")
_WORKER_COMMAND = ["dask", "worker", "--nthreads", "1"]
_IDLE_SECONDS = 3600  # after which the operator removes a cluster whose driver was killed


@contextmanager
def kubernetes_cluster(settings: Settings) -> Iterator[Cluster]:
    options = kubernetes_options(settings)
    try:
        cluster = _operator().KubeCluster(**options)
    except Exception as error:  # the Kubernetes client raises many kinds, with no common base
        remedy = "check that kubectl reaches the cluster and that the Dask operator is installed"
        raise RunError(f"cannot start a cluster on Kubernetes ({error}); {remedy}") from None
    with cluster:
        yield cluster


def kubernetes_options(settings: Settings) -> dict[str, Any]:
    """The arguments of `KubeCluster`, with the DaskCluster resource that it will create."""
    operator = _operator()
    settings.check_options(operator.KubeCluster)
    options = {"quiet": True, **settings.options}  # its spinner writes to standard output
    if "custom_cluster_spec" in options:
        return options
    if "image" not in options:
        raise InputError("cluster.image is missing; give an image with this asiangrid, as deploy/Dockerfile builds")
    described = {key: options.pop(key) for key in _SPEC_KEYS if key in options}
    described = {"name": f"asiangrid-{uuid.uuid4().hex[:8]}", "idle_timeout": _IDLE_SECONDS, **described}
    if isinstance(described.get("env"), dict):  # TOML has numbers, and Kubernetes takes only text
        described["env"] = {name: str(value) for name, value in described["env"].items()}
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
