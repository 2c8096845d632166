"""A real Kubernetes API server, controller manager and Dask operator. kubelet.py stands in for the nodes."""

import json
import signal
import subprocess
import sys
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import httpx
import pytest
import yaml
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

pytestmark = pytest.mark.servers

SERVER, TOKEN = "https://127.0.0.1:6443", "tester-token"
CLUSTERS = "/apis/kubernetes.dask.org/v1/namespaces/default/daskclusters"
PODS = "/api/v1/namespaces/default/pods"


def write_credentials(folder):
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    pem = (serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL, serialization.NoEncryption())
    (folder / "accounts.key").write_bytes(key.private_bytes(*pem))
    (folder / "tokens.csv").write_text(f"{TOKEN},tester,1,system:masters\n")
    cluster = {"server": SERVER, "certificate-authority": str(folder / "apiserver.crt")}
    config = {
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": [{"name": "test", "cluster": cluster}],
        "users": [{"name": "tester", "user": {"token": TOKEN}}],
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": "tester", "namespace": "default"}}],
        "current-context": "test",
    }
    (folder / "kubeconfig").write_text(json.dumps(config))


@pytest.fixture(scope="module")
def api(daemon, minio, tmp_path_factory, wait_until):
    folder = tmp_path_factory.mktemp("kubernetes")
    write_credentials(folder)
    (folder / "hosts").write_text("127.0.0.1 localhost\n")
    subprocess.run(["mount", "--bind", folder / "hosts", "/etc/hosts"], check=True)  # in this private namespace only

    etcd = "http://127.0.0.1:2379"
    urls = (f"--listen-client-urls={etcd}", f"--advertise-client-urls={etcd}")
    daemon("etcd", "etcd", f"--data-dir={folder}/etcd", *urls, "--listen-peer-urls=http://127.0.0.1:2380")
    daemon(
        "apiserver",
        "kube-apiserver",
        f"--etcd-servers={etcd}",
        "--bind-address=127.0.0.1",
        "--advertise-address=127.0.0.1",
        "--endpoint-reconciler-type=none",
        "--service-cluster-ip-range=127.1.0.0/24",
        f"--cert-dir={folder}",
        f"--token-auth-file={folder}/tokens.csv",
        f"--service-account-issuer={SERVER}",
        f"--service-account-key-file={folder}/accounts.key",
        f"--service-account-signing-key-file={folder}/accounts.key",
        "--watch-cache=false",  # it needs a later etcd than conda-forge's
        "--disable-admission-plugins=ServiceAccount",
    )
    client = httpx.Client(base_url=SERVER, headers={"Authorization": f"Bearer {TOKEN}"}, verify=False, timeout=60)

    def answers(path):
        with suppress(httpx.TransportError):
            return client.get(path).is_success

    with client, pytest.MonkeyPatch.context() as patch:
        wait_until(lambda: answers("/readyz"))
        for crd in (files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator/crds").iterdir():
            definition = yaml.load(crd.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
            client.post("/apis/apiextensions.k8s.io/v1/customresourcedefinitions", json=definition).raise_for_status()
        wait_until(lambda: answers(CLUSTERS))
        patch.setenv("KUBECONFIG", str(folder / "kubeconfig"))
        options = ("--secure-port=0", "--leader-elect=false", "--controllers=deployment,replicaset,garbagecollector")
        daemon("controllers", "kube-controller-manager", f"--kubeconfig={folder}/kubeconfig", *options)
        operator = ("-m", "dask_kubernetes.operator.controller", "--all-namespaces", "--standalone")
        daemon("operator", "kopf", "run", *operator)
        daemon("kubelet", sys.executable, Path(__file__).with_name("kubelet.py"), folder / "hosts")
        yield client


def items(api, path):
    """Those that have not been told to go."""
    return [it for it in api.get(path).raise_for_status().json()["items"] if "deletionTimestamp" not in it["metadata"]]


def delete_cluster(api, name):
    api.delete(f"{CLUSTERS}/{name}?propagationPolicy=Foreground")


@pytest.fixture
def store(request):
    return f"s3://surfaces/{request.node.originalname}.zarr"


@pytest.fixture
def start(api, table, job_file, store, spawn, sabotage, wait_until):
    """Run the job on Kubernetes. Every test must leave nothing behind there."""

    def start(**keys):
        worker = ["dask", "worker", "$(DASK_SCHEDULER_ADDRESS)", "--nthreads=1", *sabotage.worker_arguments]
        job = job_file(table, kind="kubernetes", resource_timeout=240, worker_command=worker, **keys)
        return spawn("run", job, "--out", store, program="asiangrid")

    yield start
    wait_until(lambda: not items(api, CLUSTERS) and not items(api, PODS))


def test_a_job_runs_on_pods_and_outlives_one(api, start, job, store, sabotage, wait_until, assert_complete):
    sabotage.ask("hold-block-2")
    driver = start(image="asiangrid:test")
    sabotage.wait_for("block-2")
    (worker,) = items(api, f"{PODS}?labelSelector=dask.org/component=worker")
    api.delete(f"{PODS}/{worker['metadata']['name']}").raise_for_status()
    wait_until(lambda: sabotage.numbers().count(2) == 2)
    sabotage.lift("hold-block-2")
    assert driver.wait() == 0, driver.err.read_text()
    assert_complete(store, job)


def test_a_cluster_of_the_same_name_is_left_alone(api, start, generated):
    generated["metadata"]["name"] = "theirs"
    uid = api.post(CLUSTERS, json=generated).raise_for_status().json()["metadata"]["uid"]
    driver = start(image="asiangrid:test", name="theirs")
    assert driver.wait() == 2
    assert "theirs exists and is left alone" in driver.err.read_text()
    (survivor,) = items(api, CLUSTERS)
    assert survivor["metadata"]["uid"] == uid
    delete_cluster(api, "theirs")


def test_a_scheduler_that_stays_pending_ends_the_run_with_its_reason(start):
    driver = start(image="asiangrid:misspelt", stall_timeout=15)
    assert driver.wait() == 1
    logs = driver.err.read_text()
    assert 'a scheduler pod is Pending: ImagePullBackOff Back-off pulling image "asiangrid:misspelt"' in logs
    assert "Traceback" not in logs


def test_workers_that_stay_pending_end_the_run_with_their_reason(start, generated):
    generated["spec"]["scheduler"]["spec"]["containers"][0]["image"] = "asiangrid:test"
    driver = start(custom_cluster_spec=generated, stall_timeout=30)
    assert driver.wait() == 1
    assert "the run stalled" in driver.err.read_text()
    assert "a worker pod is Pending: ImagePullBackOff" in driver.err.read_text()


@pytest.mark.parametrize("image", ["asiangrid:misspelt", "asiangrid:test"], ids=["starting", "pricing"])
def test_sigterm_leaves_no_pod(api, start, sabotage, wait_until, image):
    sabotage.ask("hold-block-0")
    driver = start(image=image)
    wait_until(sabotage.started if image == "asiangrid:test" else lambda: items(api, PODS))
    driver.process.send_signal(signal.SIGTERM)
    assert driver.wait() == 143
    assert "Traceback" not in driver.err.read_text()


def test_the_operator_removes_the_cluster_of_a_killed_driver(api, start, sabotage, wait_until):
    sabotage.ask("hold-block-0")
    driver = start(image="asiangrid:test", idle_timeout=30)
    sabotage.wait_for("block-0")
    driver.process.kill()
    (cluster,) = items(api, CLUSTERS)
    wait_until(lambda: not items(api, CLUSTERS))
    delete_cluster(api, cluster["metadata"]["name"])  # only to hurry its pods away


def test_the_api_server_accepts_the_manifests(api, manifests):
    for kind, resource in manifests.items():
        group = "api" if resource["apiVersion"] == "v1" else "apis"
        plural = kind.lower().removesuffix("y") + ("ies" if kind.endswith("y") else "s")
        path = f"/{group}/{resource['apiVersion']}/namespaces/default/{plural}?dryRun=All&fieldValidation=Strict"
        answer = api.post(path, json=resource)
        assert answer.is_success, answer.text
