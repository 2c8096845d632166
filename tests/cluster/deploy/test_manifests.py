"""The files in deploy/, against the schemas of Kubernetes and of the Dask operator."""

import copy
import re
import tomllib
from importlib.resources import files

import jsonschema
import kubernetes_validate
import pytest
import yaml

from asiangrid.grids import Job


def closed(schema):
    """Kubernetes silently drops a key that a custom resource's schema lacks. Here a misspelt key is an error."""
    schema = dict(schema)
    if "properties" in schema:
        schema["properties"] = {key: closed(value) for key, value in schema["properties"].items()}
        schema.setdefault("additionalProperties", False)
    if "items" in schema:
        schema["items"] = closed(schema["items"])
    return schema


@pytest.fixture(scope="module")
def validate_cluster():
    chart = files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator"
    crd = yaml.load((chart / "crds/daskcluster.yaml").read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))[
        "spec"
    ]
    (version,) = crd["versions"]
    validator = jsonschema.Draft4Validator(closed(version["schema"]["openAPIV3Schema"]["properties"]["spec"]))

    def validate(resource):
        assert (resource["apiVersion"], resource["kind"]) == (f"{crd['group']}/{version['name']}", crd["names"]["kind"])
        validator.validate(resource["spec"])

    return validate


def test_the_standing_cluster_and_the_generated_one_fit_the_operators_schema(manifests, generated, validate_cluster):
    validate_cluster(manifests["DaskCluster"])
    validate_cluster(generated)
    assert generated["spec"]["worker"]["replicas"] == 3


def test_a_misspelt_key_would_be_noticed(manifests, validate_cluster):
    cluster = copy.deepcopy(manifests["DaskCluster"])
    cluster["spec"]["worker"]["spec"]["containers"][0]["volumeMount"] = []
    with pytest.raises(jsonschema.ValidationError, match="volumeMount"):
        validate_cluster(cluster)


def test_the_other_resources_fit_the_schemas_of_kubernetes(manifests):
    others = {kind: resource for kind, resource in manifests.items() if kind != "DaskCluster"}
    assert others.keys() == {"ConfigMap", "CronJob", "NetworkPolicy", "PersistentVolumeClaim"}
    for resource in others.values():
        kubernetes_validate.validate(resource, kubernetes_validate.utils.latest_version(), strict=True)


def test_the_resources_refer_to_each_other_by_the_right_names(manifests):
    driver = manifests["CronJob"]["spec"]["jobTemplate"]["spec"]["template"]
    worker = manifests["DaskCluster"]["spec"]["worker"]
    claim = {
        "name": "stores",
        "persistentVolumeClaim": {"claimName": manifests["PersistentVolumeClaim"]["metadata"]["name"]},
    }
    for pod in (driver["spec"], worker["spec"]):
        assert claim in pod["volumes"]
        assert {"name": "stores", "mountPath": "/data"} in pod["containers"][0]["volumeMounts"]
    assert {"name": "job", "configMap": {"name": manifests["ConfigMap"]["metadata"]["name"]}} in driver["spec"][
        "volumes"
    ]
    service = f"tcp://{manifests['DaskCluster']['metadata']['name']}-scheduler:8786"
    assert service in driver["spec"]["containers"][0]["args"]
    admitted = manifests["NetworkPolicy"]["spec"]["ingress"][0]["from"]
    assert {"podSelector": {"matchLabels": driver["metadata"]["labels"]}} in admitted
    assert Job.from_dict(tomllib.loads(manifests["ConfigMap"]["data"]["job.toml"])).layout.cells


def test_the_image_gets_every_file_that_the_package_is_built_from(deploy):
    project = tomllib.loads((deploy.parent / "pyproject.toml").read_text())
    dockerfile = (deploy / "Dockerfile").read_text()
    copied = {source for line in re.findall(r"^COPY (.*)", dockerfile, re.M) for source in line.split()[:-1]}
    packages = project["tool"]["setuptools"]["package-dir"].values()
    assert copied == {"pyproject.toml", project["project"]["readme"], "deploy/constraints.txt", *packages}
    assert copied == set(re.findall(r"^!(.*)", (deploy / "Dockerfile.dockerignore").read_text(), re.M))
    extras = re.search(r'"/src\[(.*)\]"', dockerfile)[1].split(",")
    assert set(extras) <= project["project"]["optional-dependencies"].keys()
