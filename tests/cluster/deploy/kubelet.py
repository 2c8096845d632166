"""Stands in for a node: starts each pod's command as a process on loopback, and reports on it as a kubelet would.

Only the image `asiangrid:test` can be pulled. Its argument names the hosts file that stands in for the cluster's DNS.
"""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import kr8s

IMAGE = "asiangrid:test"


def start(pod, hosts):
    service = f"{pod.labels['dask.org/cluster-name']}-scheduler.{pod.namespace}"
    with hosts.open("a") as file:
        file.write(f"127.0.0.1 {service} {service}.svc.cluster.local\n")
    (container,) = pod.raw["spec"]["containers"]
    if container["image"] != IMAGE:
        waiting = {"reason": "ImagePullBackOff", "message": f'Back-off pulling image "{container["image"]}"'}
        state = {"name": container["name"], "image": container["image"], "state": {"waiting": waiting}}
        pod.patch({"status": {"containerStatuses": [state]}}, subresource="status")
        return None
    variables = {entry["name"]: entry.get("value", "") for entry in container.get("env", ())}
    command = [re.sub(r"\$\((\w+)\)", lambda name: variables[name[1]], word) for word in container["args"]]
    port = 8787 if "scheduler" in command else 0
    command += ["--host", "127.0.0.1", "--dashboard-address", f"127.0.0.1:{port}"]
    conditions = [{"type": kind, "status": "True"} for kind in ("Ready", "ContainersReady")]
    pod.patch({"status": {"phase": "Running", "conditions": conditions}}, subresource="status")
    return subprocess.Popen(command, env=os.environ | variables, start_new_session=True)


def main(hosts):
    processes = {}
    while True:
        pods = {pod.metadata.uid: pod for pod in kr8s.get("pods", namespace=kr8s.ALL)}
        for uid in processes.keys() - pods.keys():
            if process := processes.pop(uid):
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        for uid in pods.keys() - processes.keys():
            with suppress(kr8s.NotFoundError):
                processes[uid] = start(pods[uid], hosts)
        time.sleep(0.3)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
