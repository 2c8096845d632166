"""The commands that the containers start, run as plain processes. Only host names and mount points are changed."""

import re
import urllib.request

import pytest
import yaml

from asiangrid.grids import Job

pytestmark = [pytest.mark.deploy, pytest.mark.usefixtures("isolated")]

# What Kubernetes and the operator put in a pod's environment.
ENVIRONMENT = {"DASK_SCHEDULER_ADDRESS": "tcp://127.0.0.1:8786", "DASK_WORKER_NAME": "worker-1", "NIGHT": "surface"}


@pytest.fixture
def nightly_job(manifests, tmp_path):
    (tmp_path / "job.toml").write_text(manifests["ConfigMap"]["data"]["job.toml"])
    return Job.from_file(tmp_path / "job.toml")


@pytest.fixture
def contain(spawn, tmp_path):
    def on_this_host(word):
        word = re.sub(r"\$\((\w+)\)", lambda found: ENVIRONMENT[found[1]], word)
        word = re.sub(r"0\.0\.0\.0|(?<=tcp://)[\w-]+", "127.0.0.1", word)
        return re.sub(r"^/(data|job)(?=/)", str(tmp_path), word)

    return lambda command, env=None: spawn(*map(on_this_host, command[1:]), program=command[0], env=env)


def container(holder):
    (only,) = holder["spec"]["containers"]
    return only


def answers(probe, ports):
    port = next(port["containerPort"] for port in ports if port["name"] == probe["port"])
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://127.0.0.1:{port}{probe['path']}", timeout=5) as response:
            return response.status == 200
    except OSError:
        return False


@pytest.mark.parametrize("source", ["standing", "generated"])
def test_a_dask_cluster_and_the_nightly_driver_price_the_job(
    source, manifests, generated, nightly_job, store, contain, wait_until, assert_complete
):
    cluster = (generated if source == "generated" else manifests["DaskCluster"])["spec"]
    scheduler = container(cluster["scheduler"])
    contain(scheduler["args"])
    wait_until(lambda: answers(scheduler["readinessProbe"]["httpGet"], scheduler["ports"]))
    contain(container(cluster["worker"])["args"], ENVIRONMENT)
    driver = contain(container(manifests["CronJob"]["spec"]["jobTemplate"]["spec"]["template"])["args"])
    assert driver.wait() == 0, driver.err.read_text()
    assert_complete(store, nightly_job)


def test_the_compose_services_price_the_job(deploy, nightly_job, store, contain, assert_complete):
    services = yaml.safe_load((deploy / "compose.yaml").read_text())["services"]
    driver = {name: contain(service["command"]) for name, service in services.items()}["driver"]
    assert driver.wait() == 0, driver.err.read_text()
    assert_complete(store, nightly_job)
