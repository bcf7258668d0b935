"""What the compilers make of both GPU kernels, for cards that are not here. Needs `gpu-tests`.

Run it with JAX_PLATFORMS=cpu. Nothing runs on a GPU, so it says nothing of speed.
"""

import importlib.util
import re
import subprocess
import tempfile
from pathlib import Path

import jax
import numpy as np
import warp
from jax.experimental import topologies

from experiments import common
from jaxloc.kernels.bitsliced.layout import CallTable, Places, Shape
from jaxloc.kernels.jax import kernel as scan_kernel
from jaxloc.kernels.jax import scan
from jaxloc.kernels.places import Payoffs
from jaxloc.kernels.warp import fused, launch

CARDS = {"A100": (8, 108), "H100": (9, 132)}  # compute capability, and multiprocessors
# Stations, and the shape of 32 days: 32 tiles of a county's plans, and 16 of a city's.
SIZES = {
    "county": (35, Shape(buckets=32, groups=1, steps=256, ring=64, trips=512)),
    "city": (231, Shape(buckets=16, groups=1, steps=1024, ring=256, trips=2048)),
}
SEATS = {35: 64, 231: 256}  # of a tile of neighbouring plans, by the number of stations


def absent_card(card):
    major, cores = CARDS[card]
    fields = {
        "threads_per_block_limit": 1024, "threads_per_warp": 32, "threads_per_core_limit": 2048,
        "shared_memory_per_block": 48 << 10, "shared_memory_per_block_optin": 163 << 10,
        "shared_memory_per_core": 164 << 10, "core_count": cores, "fpus_per_core": 64,
        "block_dim_limit_x": 2**31 - 1, "block_dim_limit_y": 65535, "block_dim_limit_z": 65535,
        "memory_bandwidth": 2 * 10**12, "l2_cache_size": 40 << 20, "clock_rate_ghz": 1.4,
        "device_memory_size": 80 << 30, "registers_per_core_limit": 65536,
        "registers_per_block_limit": 65536, "cuda_compute_capability": f"{{ major: {major} }}",
    }  # fmt: skip
    info = " ".join(f"{name}: {value}" for name, value in fields.items())
    config = f'gpu_device_info {{ {info} }} platform_name: "CUDA" device_description_str: "{card}"'
    topology = topologies.get_topology_desc(card, "cuda", target_config=config, topology="1x1x1")
    return topology.devices[0]


def payoffs_of(array, stations, shape):
    rows = 32 * shape.steps
    return Payoffs(array(rows, stations), array(18, 1801), array(rows), array(rows))


def scan_lowered(array, stations, shape, payoffs):
    """For the plans of the fused kernel's launch, in tiles of 128."""
    kernel, rows, seats = scan_kernel.PARALLEL_SCAN, 32 * shape.steps, SEATS[stations]
    tiles = shape.buckets * fused.FUSED.plans_in_a_tile // kernel.width
    jobs = min(kernel.lanes_for(seats, shape.groups), 32 * tiles)
    by_station = array(rows, stations, kind=np.int16)
    table = scan.Table(
        by_station, array(rows), array(rows, kind=np.int16), by_station, *[array(rows)] * 3, payoffs
    )
    batch = scan.Job(
        seats=scan.Seats(array(jobs, seats), array(jobs, seats), array(jobs, seats, kind=np.int16)),
        filled=array(jobs, seats, kernel.width, kind=bool),
        first=array(jobs),
        calls=array(jobs),
    )
    return jobs, scan_kernel.compile_replay(shape.groups, shape.steps).lower(table, batch)


def fused_lowered(array, stations, shape, payoffs):
    kernel, rows = fused.FUSED, 32 * shape.steps
    tiles = array(shape.buckets, stations, 3, kernel.words, kind=np.uint32)
    jobs = min(kernel.most_lanes(tiles.shape, shape), 32 * shape.buckets)
    calls = CallTable(*[array(rows)] * len(CallTable._fields))
    places = Places(array(rows, stations), array(rows, stations), array(rows))
    jitted = launch.compile_replay(kernel.replay, shape)
    return jobs, jitted.lower(tiles, array(1, 5, jobs), launch.Tables(calls, places, payoffs))


def compile_for(card, name, size, with_payoffs=False):
    """XLA's figures for one launch."""
    stations, shape = SIZES[size]
    mesh = jax.sharding.Mesh([absent_card(card)], ("card",))
    where = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec())

    def array(*dimensions, kind=np.int32):
        return jax.ShapeDtypeStruct(dimensions, kind, sharding=where)

    payoffs = payoffs_of(array, stations, shape) if with_payoffs else None
    lower = {"scan": scan_lowered, "fused": fused_lowered}[name]
    jobs, lowered = lower(array, stations, shape, payoffs)
    with tempfile.TemporaryDirectory() as folder:
        compiled = lowered.compile({"xla_dump_to": folder})
        thunks = next(Path(folder).glob("*thunk_sequence*.txt")).read_text()
        spills = sum(assembled(ptx, card)[1] for ptx in Path(folder).glob("*.ptx"))
    text = compiled.as_text()
    return {
        "jobs": jobs,
        "loops": len(re.findall(r" while\(", text)),
        "loops_that_wait_for_the_host": len(re.findall(r" while\((?!.*known_trip_count)", text)),
        "kernels": len(re.findall(r"k\w*(Kernel|CustomCall)\b", thunks)),
        "scratch_mib": compiled.memory_analysis().temp_size_in_bytes >> 20,
        "spilled_bytes": spills,
    }


def assembled(ptx, card):
    """The most registers of a thread, and the bytes spilled, as NVIDIA's assembler reports them."""
    package = importlib.util.find_spec("nvidia.cuda_nvcc").submodule_search_locations[0]
    target = re.search(r"\.target (\w+)", ptx.read_text())[1]
    assert target.startswith(f"sm_{CARDS[card][0]}"), target
    command = [Path(package, "bin/ptxas"), "-v", f"-arch={target}", ptx, "-o", f"{ptx}.cubin"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    registers, spills = (
        re.findall(rf"(\d+) {what}", report) for what in ("registers", "bytes spill")
    )
    return max(map(int, registers), default=0), sum(map(int, spills))


def fused_alone(card, with_payoffs=False):
    with tempfile.TemporaryDirectory() as folder:
        arch = 10 * CARDS[card][0]
        (ptx,) = warp.compile_aot_module(
            fused.build_walk(with_payoffs).module, arch=arch, module_dir=folder, use_ptx=True
        )
        return dict(zip(("registers", "spilled_bytes"), assembled(Path(ptx), card), strict=True))


def main() -> None:
    common.arguments(__doc__)
    rows = [
        common.noted(
            {"card": card, "kernel": kernel, "size": size} | compile_for(card, kernel, size)
        )
        for card in CARDS
        for kernel in ("scan", "fused")
        for size in SIZES
    ]
    common.save(
        "gpu_compilation",
        {"launches": rows, "fused": {c: common.noted(fused_alone(c)) for c in CARDS}},
    )


if __name__ == "__main__":
    main()
