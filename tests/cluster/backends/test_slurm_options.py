import pytest
from dask.utils import parse_bytes

from asiangrid.cluster.backends.settings import Settings
from asiangrid.cluster.backends.slurm import slurm_options
from asiangrid.pricing import InputError


def options(**keys):
    return slurm_options(Settings.from_table({"kind": "slurm", **keys}))


@pytest.mark.parametrize(("keys", "gigabytes"), [({}, 2), ({"cores": 16}, 1), ({"cores": 16, "memory": "64GB"}, 4)])
def test_each_worker_gets_enough_memory(keys, gigabytes):
    chosen = options(**keys)
    assert parse_bytes(chosen["memory"]) / chosen["processes"] == gigabytes * 1e9


@pytest.mark.parametrize(("memory", "words"), [("2GB", 'leaves 125 MB for each.*"16GB"'), ("plenty", "give a size")])
def test_memory_that_no_worker_could_run_in_is_refused(memory, words):
    with pytest.raises(InputError, match=words):
        options(cores=16, memory=memory)
