"""Random streams. A lane's n-th number is a hash of its key and n, so that it depends on nothing else."""

import hashlib

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint32 as u32

from tsafilter.engine.compiler import compiled
from tsafilter.engine.formulas import formula
from tsafilter.engine.simd_math import upper_normal_quantile
from tsafilter.engine.vectors import WIDTH, Vector, convert, load, reinterpret, store


def generator(*labels: int | str) -> np.random.Generator:
    """The generator that these labels name, such as a seed, a region, a purpose and a day.

    Examples:
        >>> generator(1, "O", "filter").random() == generator(1, "O", "filter").random()
        True
    """
    digest = hashlib.sha256("\0".join(map(str, labels)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))


def lane_keys(rng: np.random.Generator, lanes: int) -> np.ndarray:
    """A fresh 64-bit key for each lane, as two rows. Reusing keys gives common random numbers.

    Examples:
        >>> lane_keys(generator(1), 1000).shape
        (2, 1000)
    """
    return rng.bit_generator.random_raw(lanes).view(u32).reshape(2, lanes)


@formula
def random_bits(keys: np.ndarray, lane: int, counter: int) -> Vector:
    """31 bits for each lane of the vector that starts at `lane`."""
    # The rounds of Chris Wellons's "triple32" hash (public domain), with half the key after the first.
    x = load(keys, (0, lane)) + counter * 0x9E3779B9
    x = ((x ^ (x >> 17)) * 0xED5AD4BB) ^ load(keys, (1, lane))
    x = (x ^ (x >> 11)) * 0xAC4C1B51
    x = (x ^ (x >> 15)) * 0x31848BAB
    return reinterpret(x >> 1, i32)


@formula
def uniform(bits: Vector) -> Vector:
    """In (0, 1], with steps of 2⁻³¹ near zero, where rare events are decided."""
    return convert(bits, f32) * 2.0**-31 + 2.0**-32


@formula
def normal(bits: Vector) -> Vector:
    """The quantile whose upper tail is `uniform(bits)`."""
    return upper_normal_quantile(uniform(bits), uniform(bits ^ 0x7FFFFFFF))


@compiled
def _fill_normals(keys: np.ndarray, out: np.ndarray) -> None:
    for counter in range(len(out)):
        for lane in range(0, out.shape[1], WIDTH):
            store(out, (counter, lane), normal(random_bits(keys, lane, counter)))


def normals(rng: np.random.Generator, rows: int, lanes: int) -> np.ndarray:
    """Standard normal float32 draws, several times as fast as NumPy's."""
    out = np.empty((rows, lanes), f32)
    _fill_normals(lane_keys(rng, lanes), out)
    return out
