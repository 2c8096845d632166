import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import yaml
from botocore.exceptions import BotoCoreError
from s3fs import S3FileSystem

from asiangrid.cluster.backends.kubernetes import kubernetes_options
from asiangrid.cluster.backends.settings import Settings

DEPLOY = Path(__file__).parents[3] / "deploy"


@pytest.fixture(scope="session")
def deploy():
    return DEPLOY


@pytest.fixture(scope="session")
def manifests():
    """The resources of deploy/kubernetes, by kind."""
    files = (DEPLOY / "kubernetes").glob("*.yaml")
    found = [resource for file in files for resource in yaml.safe_load_all(file.read_text())]
    assert len({resource["kind"] for resource in found}) == len(found)
    return {resource["kind"]: resource for resource in found}


@pytest.fixture
def generated():
    """The DaskCluster that a job with `cluster.kind = "kubernetes"` asks the operator for."""
    table = {
        "kind": "kubernetes",
        "image": "asiangrid:0.1.0",
        "workers": 3,
        "resources": {"limits": {"memory": "1Gi"}},
        "env": {"AWS_REGION": "eu-west-1", "OMP_NUM_THREADS": 1},
    }
    return kubernetes_options(Settings.from_table(table))["custom_cluster_spec"]


@pytest.fixture(scope="session")
def isolated():
    """The host that the script `isolated` makes, with this environment's commands on the PATH."""
    assert "ASIANGRID_ISOLATED" in os.environ, "run these tests with `make test-deploy` or `make test-servers`"
    assert list(psutil.net_if_addrs()) == ["lo"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        yield


@pytest.fixture(scope="session")
def daemon(isolated, tmp_path_factory):
    """Start a server, which logs to a file named after it and is killed when the tests end."""
    folder, processes = tmp_path_factory.mktemp("daemons"), []

    def start(name, *command, env=None):
        with (folder / f"{name}.log").open("a") as log:
            options = {"stdout": log, "stderr": log, "env": os.environ | (env or {}), "cwd": folder}
            processes.append(subprocess.Popen(list(map(str, command)), **options))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture(scope="session")
def minio(daemon, tmp_path_factory, wait_until):
    """A real MinIO with the bucket `surfaces`. A test may stop its `process`, and `start` another on the same data."""
    folder, address = tmp_path_factory.mktemp("minio"), "127.0.0.1:9000"
    keys = {"AWS_ACCESS_KEY_ID": "tester", "AWS_SECRET_ACCESS_KEY": "tester-secret"}
    settings = {"MINIO_ROOT_USER": "tester", "MINIO_ROOT_PASSWORD": "tester-secret", "MINIO_CI_CD": "on"}
    settings |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off", "MINIO_CALLHOME_ENABLE": "off"}

    def has_bucket():
        with suppress(OSError, BotoCoreError):
            S3FileSystem().makedirs("surfaces", exist_ok=True)
            return True

    def start():
        command = ("minio", "server", folder / "data", "--address", address, "--certs-dir", folder / "certs")
        server.process = daemon("minio", *command, env=settings)
        wait_until(has_bucket)

    server = SimpleNamespace(start=start)
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
            patch.delenv(name)
        place = {"AWS_ENDPOINT_URL": f"http://{address}", "AWS_DEFAULT_REGION": "us-east-1"}
        nothing_else = {"AWS_EC2_METADATA_DISABLED": "true", "AWS_CONFIG_FILE": os.devnull}
        for name, value in (keys | place | nothing_else | {"AWS_SHARED_CREDENTIALS_FILE": os.devnull}).items():
            patch.setenv(name, value)
        start()
        yield server
