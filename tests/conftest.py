import contextlib
import os
import shutil
import warnings
from pathlib import Path

import jax
import pytest

import jaxloc

with contextlib.suppress(ImportError):  # A GPU machine may have only pytest.
    from hypothesis import settings

    settings.register_profile(
        "quick", derandomize=True, deadline=None, max_examples=40, database=None
    )
    settings.load_profile("quick")
jax.config.update("jax_numpy_dtype_promotion", "strict")
jax.config.update("jax_numpy_rank_promotion", "raise")

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session", autouse=True)
def own_kernel_cache(tmp_path_factory):
    """Tests share compiled kernels with their subprocesses, and leave the user's cache alone."""
    folder = os.environ["JAX_COMPILATION_CACHE_DIR"] = str(tmp_path_factory.mktemp("kernels"))
    os.environ["WARP_CACHE_PATH"] = os.environ["XDG_CACHE_HOME"] = folder
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the real data in ../shared is not here")
    return SHARED


@pytest.fixture(scope="session")
def montgomery(shared):
    folder = shared / "data/montgomery"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
        return jaxloc.load(folder / "calls.csv", folder / "stations.csv")


@pytest.fixture(scope="session")
def city():
    return jaxloc.load(*jaxloc.sample_city())


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        pytest.skip("no Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)
