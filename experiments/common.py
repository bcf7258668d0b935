"""What the experiments share: the data, the clock, and the writing of results."""

import argparse
import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import jaxloc
from jaxloc.files import write_json
from jaxloc.parallel import devices
from jaxloc.planning.reporting.provenance import versions

HERE = Path(__file__).parent
IMAGES = HERE.parent / "docs" / "images"
SHARED = Path(os.environ.get("JAXLOC_SHARED", HERE.parents[1] / "shared"))

# The most covered calls known beforehand on Montgomery's January, by fleet size.
BEST_KNOWN = {3: 275, 5: 491, 7: 771, 10: 1268, 15: 2342, 20: 3755, 30: 5351}
TRAIN = {"montgomery": "2016-01", "houston": "2024-09", "sample": "2025-01"}
LATER = {"montgomery": "2016-02..2016-04", "houston": "2024-10..2024-11"}


def arguments(description: str | None, **defaults: Any) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    for name, default in defaults.items():
        many = isinstance(default, list)
        kind = type(default[0] if many else default)
        parser.add_argument(f"--{name}", type=kind, nargs="+" if many else None, default=default)
    return parser.parse_args()


def folder(name: str) -> Path:
    path = SHARED / "data" / name
    if not path.is_dir():
        sys.exit(
            f"There is no {path}. Point JAXLOC_SHARED at the real data: "
            "docs/background/performance.md."
        )
    return path


def city(name: str) -> jaxloc.CallLog:
    if name == "sample":
        return jaxloc.load(*jaxloc.sample_city())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
        return jaxloc.load(folder(name) / "calls.csv", folder(name) / "stations.csv")


def arrays(instance: jaxloc.Instance) -> tuple:
    """The first five arguments of `Instance.from_arrays`, for an instance with no gaps."""
    arrival, response, *others = list(instance.to_arrays().values())[:5]
    return arrival, response.astype(np.int32), *others


def yardstick(name: str = "Yardstick", module: str = "yardstick") -> type | None:
    """The independent replay in C, or another simulator, where the shared folder has it."""
    if not (SHARED / "yardstick").is_dir():
        return None
    sys.path.append(str(SHARED / "yardstick"))
    sys.dont_write_bytecode = True
    return getattr(__import__(module), name)


def seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The median time, after a first run that pays for compilation."""
    work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def timed(work: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    began = time.perf_counter()
    return {"value": work(*arguments), "seconds": round(time.perf_counter() - began, 1)}


def measure_process(*words: object, cache: str) -> dict[str, float]:
    """The wall time and the peak memory of `python WORDS`, with its kernels kept in `cache`."""
    # Through a small launcher, since a child inherits its parent's peak.
    launcher = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    began = time.perf_counter()
    peak_kib = subprocess.check_output(
        [sys.executable, "-c", launcher, sys.executable, *map(str, words)],
        env={**os.environ, "JAX_COMPILATION_CACHE_DIR": cache},
    )
    return {"seconds": round(time.perf_counter() - began, 2), "peak_mib": int(peak_kib) // 1024}


def share(instance: jaxloc.Instance, plan: np.ndarray) -> float:
    """The percentage of calls covered."""
    return float(100 * jaxloc.covered_calls(instance, [plan]).sum() / instance.n_calls)


def noted(row: dict[str, Any]) -> dict[str, Any]:
    print(row, flush=True)
    return row


def save(name: str, findings: dict[str, Any]) -> None:
    info = Path("/proc/cpuinfo")
    models = (
        [x for x in info.read_text().splitlines() if "model name" in x] if info.exists() else []
    )
    processor = models[0].partition(": ")[2] if models else platform.processor()
    machine = {**devices.describe(), "processor": processor}
    path = HERE / "results" / f"{name}.json"
    write_json(path, {**findings, "machine": machine, "versions": versions()})
    print(f"Wrote {path.relative_to(HERE.parent)}")
