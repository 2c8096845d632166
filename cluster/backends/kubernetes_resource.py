"""One run's DaskCluster resource: telling it from anybody else's, asking what ails its pods, and deleting it."""

import asyncio
import copy
import json
import logging
import uuid
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import dask

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import shown

logger = logging.getLogger("asiangrid")

_OWNER = "asiangrid/run"
_REQUEST_SECONDS = 15.0  # half of the time that Kubernetes gives a driver between SIGTERM and SIGKILL
_POLL_SECONDS = 0.25
_MOST_TROUBLES = 5

Manifest = dict[str, Any]
T = TypeVar("T")


def read_manifest(source: object) -> Manifest:
    """A user's own DaskCluster, as a table or in a YAML file."""
    import yaml

    try:
        manifest: Any = yaml.safe_load(Path(source).read_bytes()) if isinstance(source, str) else source
    except (OSError, yaml.YAMLError) as error:
        raise InputError(
            f"cannot read cluster.custom_cluster_spec ({error}); give a file with one DaskCluster"
        ) from None
    metadata = manifest.get("metadata") if isinstance(manifest, Mapping) else None
    if not isinstance(metadata, Mapping) or not isinstance(metadata.get("name"), str):
        raise InputError(f"cluster.custom_cluster_spec is {shown(source)}; give a DaskCluster with a metadata.name")
    return dict(manifest)


class Resource:
    def __init__(self, manifest: Manifest, namespace: str | None) -> None:
        self.manifest, self._mark = copy.deepcopy(manifest), uuid.uuid4().hex
        metadata = self.manifest["metadata"]
        metadata["annotations"] = {**(metadata.get("annotations") or {}), _OWNER: self._mark}
        self.name: str = metadata["name"]
        self._namespace = namespace or dask.config.get("kubernetes.namespace", None)

    async def taken_up(self) -> None:
        """Wait until the operator has seen it."""
        import kr8s.asyncio

        api = await kr8s.asyncio.api()
        while not (await self._find(api) or {}).get("status", {}).get("phase"):
            await asyncio.sleep(_POLL_SECONDS)

    def is_anothers(self) -> bool:
        with suppress(Exception):  # the caller reports an API that cannot be reached
            found = _ask(self._find)
            return found is not None and not self._is_ours(found)
        return False

    def troubles(self) -> list[str]:
        """What Kubernetes says of the pods that are not ready."""
        with suppress(Exception):  # this only adds to another error
            counts = Counter(trouble for pod in _ask(self._pods) for trouble in _troubles(pod))
            return [text + f" ({count} pods)" * (count > 1) for text, count in counts.most_common(_MOST_TROUBLES)]
        return []

    def delete(self) -> None:
        """If this run made it. Kubernetes then removes its pods."""
        try:
            _ask(self._delete)
        except Exception as error:  # the reason for leaving matters more
            remedy = f"if this run made it, run: kubectl delete daskcluster {self.name}"
            logger.warning("cannot remove the cluster (%s); %s", str(error) or type(error).__name__, remedy)

    def _is_ours(self, found: Manifest) -> bool:
        return bool((found["metadata"].get("annotations") or {}).get(_OWNER) == self._mark)

    async def _find(self, api: Any) -> Manifest | None:
        async with api.call_api("GET", raise_for_status=False, **self._address(api)) as answer:
            return None if answer.status_code == 404 else dict(answer.raise_for_status().json())

    async def _delete(self, api: Any) -> None:
        if (found := await self._find(api)) and self._is_ours(found):
            # By its uid, in case the name has passed to another in the meantime. In the foreground, or its pods
            # would stay until the operator lets go of it, which can take a minute.
            options = {"preconditions": {"uid": found["metadata"]["uid"]}, "propagationPolicy": "Foreground"}
            async with api.call_api("DELETE", content=json.dumps(options), **self._address(api)):
                pass

    async def _pods(self, api: Any) -> list[Manifest]:
        where = {"namespace": self._namespace or api.namespace, "label_selector": f"dask.org/cluster-name={self.name}"}
        return [pod.raw async for pod in api.get("pods", **where)]

    def _address(self, api: Any) -> dict[str, str]:
        namespace = self._namespace or api.namespace
        return {"version": "kubernetes.dask.org/v1", "namespace": namespace, "url": f"daskclusters/{self.name}"}


def _ask(request: Callable[[Any], Awaitable[T]]) -> T:
    """In a thread of its own, as the caller's may already run an event loop."""
    import kr8s.asyncio

    async def ask() -> T:
        async with asyncio.timeout(_REQUEST_SECONDS):
            return await request(await kr8s.asyncio.api())

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, ask()).result()


def _troubles(pod: Manifest) -> Iterator[str]:
    status = pod.get("status", {})
    conditions = {condition["type"]: condition for condition in status.get("conditions", ())}
    if conditions.get("Ready", {}).get("status") != "True":
        states = [state for it in status.get("containerStatuses", ()) for state in it.get("state", {}).values()]
        causes = (it for it in (*states, conditions.get("PodScheduled", {}), status) if it.get("reason"))
        words = next((f": {cause['reason']} {cause.get('message', '')}".rstrip() for cause in causes), "")
        role = pod["metadata"].get("labels", {}).get("dask.org/component", "dask")
        yield f"a {role} pod is {status.get('phase', 'Pending')}{words}"
