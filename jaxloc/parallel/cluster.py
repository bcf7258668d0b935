"""Many processes, on `jax.distributed`. Each runs the same program, on its part of the jobs."""

import functools
import os
import pickle
import sys
from typing import TypeVar

import numpy as np

from jaxloc.cores import cores
from jaxloc.parallel.rendezvous import meet
from jaxloc.problem.arrays import next_power_of_two
from jaxloc.problem.errors import InputError, number, whole_number

Value = TypeVar("Value")

_HEARTBEAT_SECONDS = 30
_LAST_PORT = 65535
_SHORTEST_MESSAGE = 64  # bytes

# Open MPI's come first: in a Slurm job, all that `mpirun` starts inherit Slurm's from one script.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "SLURM_NTASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "SLURM_PROCID")


def distribute(
    coordinator: str | None = None,
    processes: int | None = None,
    rank: int | None = None,
    wait: float = 300,
) -> None:
    """Join the other processes of a run. Call it first, in each; they must then do the same things.

    Args:
        coordinator: "host:port" of the process of rank 0, which listens on that address alone.
        processes: how many there are.
        rank: this one's number, from 0. Under Slurm or Open MPI the last two can be left out.
        wait: seconds to wait for the others.

    A process that dies ends the others with an error, within about half a minute. This turns
    JAX's cache of compiled kernels off.
    """
    if coordinator is None or not _has_a_port(coordinator):
        raise InputError(f"The coordinator must be given as host:port, not {coordinator!r}.")
    if processes is None:
        processes = _read_launcher_variable(_SIZES)
    if rank is None:
        rank = _read_launcher_variable(_RANKS)
    whole_number("The number of processes", processes, 1)
    whole_number("The rank", rank, 0, processes - 1)
    meet(coordinator, processes, rank, number("The wait", wait, above=True))
    import jax

    try:
        # With kernels from a warm cache, processes on JAX 0.12 hang at their first collective.
        jax.config.update("jax_enable_compilation_cache", False)
        # That service would catch SIGTERM, and `kill` or a scheduler could not stop the run.
        jax.config.update("jax_enable_preemption_service", False)
        jax.distributed.initialize(
            coordinator,
            processes,
            rank,
            local_device_ids=_pick_gpu(),
            coordinator_bind_address=coordinator,
            heartbeat_timeout_seconds=_HEARTBEAT_SECONDS,
            shutdown_timeout_seconds=2 * _HEARTBEAT_SECONDS,
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot join the other processes: {error} Give the number of processes and this "
            "one's rank, and join before JAX is first used."
        ) from None


def _has_a_port(address: str) -> bool:
    _, _, port = address.rpartition(":")
    return port.isdigit() and 0 < int(port) <= _LAST_PORT


def _read_launcher_variable(variables: tuple[str, ...]) -> int:
    for variable in variables:
        if (value := os.environ.get(variable, "")).isdecimal():
            return int(value)
    raise InputError("Outside Slurm and Open MPI, give --processes and --rank.")


def _pick_gpu() -> int | None:
    """Pick this process's GPU under Open MPI 5, which JAX does not know. None lets JAX choose.

    JAX would otherwise go by Slurm's rank.
    """
    on_this_host = os.environ.get("OMPI_COMM_WORLD_LOCAL_RANK", "")
    if on_this_host.isdecimal() and not os.environ.get("JAX_LOCAL_DEVICE_IDS"):
        return int(on_this_host)
    return None


def size() -> int:
    return sys.modules["jax"].process_count() if _has_joined() else 1


def rank() -> int:
    return sys.modules["jax"].process_index() if _has_joined() else 0


def _has_joined() -> bool:
    return "jax" in sys.modules and sys.modules["jax"].distributed.is_initialized()


def alone() -> bool:
    return size() == 1


def cores_per_process() -> int:
    """Return the fewest cores that any process has, so that all split the jobs in the same way."""
    return cores() if alone() else _fewest_cores()


@functools.cache
def _fewest_cores() -> int:
    return int(_all_gather(np.array([cores()], np.int32)).min())


def is_first() -> bool:
    """Return whether this is process 0, the one that writes files."""
    return rank() == 0


def agree(value: Value) -> Value:
    """Broadcast the first process's value to all of them.

    Anything that depends on a clock or a disk must go through here, or the processes would diverge.
    """
    if alone():
        return value
    from jax.experimental import multihost_utils

    message = np.frombuffer(pickle.dumps(value), np.uint8)
    length = int(multihost_utils.broadcast_one_to_all(np.int32(len(message))))
    message = np.resize(
        message, next_power_of_two(length, _SHORTEST_MESSAGE)
    )  # so that few are compiled
    received = np.asarray(multihost_utils.broadcast_one_to_all(message), np.uint8)
    return pickle.loads(received[:length].tobytes())


def all_same(digest: str) -> bool:
    mine = np.frombuffer(bytes.fromhex(digest), np.uint8)
    return alone() or bool((_all_gather(mine) == mine).all())


def sum_over_processes(totals: np.ndarray) -> np.ndarray:
    """Sum an array over the processes."""
    return totals if alone() else _all_gather(totals).sum(0, dtype=totals.dtype)


def _all_gather(mine: np.ndarray) -> np.ndarray:
    from jax.experimental import multihost_utils

    return np.asarray(multihost_utils.process_allgather(mine))
