import os
import sys
from pathlib import Path

import psutil
import pytest
import yaml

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
    assert list(psutil.net_if_addrs()) == ["lo"], "run these tests with `make test-deploy`"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        yield
