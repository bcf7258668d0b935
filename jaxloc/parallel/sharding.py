"""Putting arrays on all of JAX's devices."""

import functools
from typing import Any

import jax
import numpy as np


def put_on_devices(arrays: Any, partition: Any) -> Any:
    """Copy arrays to every device or, if they are partitioned by "jobs", split them equally."""
    if jax.device_count() == 1:
        return jax.device_put(arrays)
    where = jax.NamedSharding(mesh(), partition)
    return jax.tree.map(
        lambda array: jax.make_array_from_callback(array.shape, where, array.__getitem__), arrays
    )


@functools.cache
def mesh() -> jax.sharding.Mesh:
    return jax.sharding.Mesh(np.array(jax.devices()), ("jobs",))
