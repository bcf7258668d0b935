"""What a process makes of the variables that Slurm and Open MPI set. Nothing is connected to."""

from unittest import mock

import jax
import pytest

import jaxloc
from jaxloc.parallel import cluster

SLURM = {"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}
MPIRUN = {
    "OMPI_COMM_WORLD_SIZE": "4",
    "OMPI_COMM_WORLD_RANK": "3",
    "OMPI_COMM_WORLD_LOCAL_RANK": "1",
}


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        (SLURM, (8, 0, None)),
        (SLURM | MPIRUN, (4, 3, 1)),
        (MPIRUN | {"JAX_LOCAL_DEVICE_IDS": "2"}, (4, 3, None)),
    ],
)
def test_the_size_the_rank_and_the_gpu(monkeypatch, variables, expected):
    monkeypatch.setattr(cluster, "meet", mock.Mock())
    monkeypatch.setattr(jax.config, "update", mock.Mock())
    monkeypatch.setattr(jax.distributed, "initialize", initialize := mock.Mock())
    with mock.patch.dict("os.environ", variables, clear=True):
        jaxloc.distribute("127.0.0.1:29500")
    (_, processes, rank), keywords = initialize.call_args
    assert (processes, rank, keywords["local_device_ids"]) == expected
