import os

import numpy as np
import pytest

import jaxloc
from jaxloc import cores
from jaxloc.kernels.launcher import Launcher, Work
from jaxloc.kernels.numba import walk
from jaxloc.parallel import threads
from tests.reference import random_case

V1 = "4:memory:/other\n2:cpu,cpuacct:/docker/abc\n"


@pytest.fixture
def eight_cores(monkeypatch):
    """Returns the sets of cores that threads have been held to."""
    held = []
    for name in ("JAXLOC_CORES", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "PJRT_NPROC"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(os, "sched_setaffinity", lambda _, own: held.append(own), raising=False)
    monkeypatch.setattr(cores, "_read_cgroup_quota", lambda: None)
    threads._threads.cache_clear()
    yield held
    threads._threads.cache_clear()


@pytest.mark.parametrize(
    ("variables", "quota", "expected"),
    [
        ({}, None, 8),
        ({}, 2, 2),
        ({"OMP_NUM_THREADS": "3,2"}, None, 3),
        ({"OMP_NUM_THREADS": "3"}, 2, 2),
        ({"OMP_NUM_THREADS": "many"}, None, 8),
        ({"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "4"}, 6, 4),
        ({"NUMBA_NUM_THREADS": "1", "JAXLOC_CORES": "5"}, 2, 5),
        ({"JAXLOC_CORES": "99"}, None, 8),
    ],
)
def test_which_limit_holds(eight_cores, monkeypatch, variables, quota, expected):
    monkeypatch.setattr(cores, "_read_cgroup_quota", lambda: quota)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert cores.cores() == expected


@pytest.mark.parametrize("text", ["0", "-1", "1.5", "all"])
def test_a_senseless_limit_is_refused(monkeypatch, text):
    monkeypatch.setenv("JAXLOC_CORES", text)
    with pytest.raises(jaxloc.InputError, match="JAXLOC_CORES"):
        cores.cores()


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "max 100000\n"}, None),
        ("0::/a/b\n", {"a/cpu.max": "300 100", "a/b/cpu.max": "500 100"}, 3),
        (V1, {"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        (V1, {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None),
        ("", {}, None),
    ],
)
def test_a_containers_quota(tmp_path, groups, files, expected):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (tree | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores._read_cgroup_quota(tmp_path) == expected


@pytest.mark.parametrize(("most", "held"), [(3, 0), (8, 8)])
def test_threads_are_held_to_cores_only_if_they_have_them_all(eight_cores, most, held):
    done = []
    with cores.limit_cores(most):
        threads.run_on_cores(done.append, cores.cores())
    assert (sorted(done), len(eight_cores)) == (list(range(most)), held)


def test_a_commands_limit_reaches_the_libraries_and_ends_with_it(eight_cores):
    with cores.limit_cores(3):
        assert os.environ["OMP_NUM_THREADS"] == os.environ["PJRT_NPROC"] == "3"
    assert cores.cores() == 8


def test_threads_that_add_to_one_slot_have_totals_of_their_own(eight_cores, monkeypatch):
    """Though there are more buckets than jobs, as in the last launch of many."""
    given = []
    monkeypatch.setattr(walk, "_replay", lambda totals, *_: given.append(totals))
    launcher = Launcher(random_case(1, calls=20, scenarios=2).instance(), walk.WALK)
    tiles = launcher.pack([(np.ones((1, 5), int), slice(0, 1))])
    zeros = np.zeros(2, int)
    launcher.run(tiles, Work(tile=zeros, scenario=np.arange(2), bucket=zeros, weight=1), buckets=4)
    assert not np.shares_memory(*given)
