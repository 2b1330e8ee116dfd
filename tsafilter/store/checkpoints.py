"""Particles saved for next week's update. They are a cache: without them an update starts afresh."""

import io
import zipfile
from pathlib import Path

import numpy as np

from tsafilter.engine import generator
from tsafilter.inference.resampling import systematic
from tsafilter.inference.state_space import Cloud, select

KEPT_A_FILTER = 1024


def _thinned(cloud: Cloud) -> dict[str, np.ndarray]:
    rng, particles = generator("thinning", cloud.day), cloud.log_weights.shape[1]
    kept = min(KEPT_A_FILTER, particles)
    chosen = [index * particles + systematic(row, kept, rng) for index, row in enumerate(cloud.log_weights)]
    return select(cloud.state, np.concatenate(chosen))


def packed(inputs: np.ndarray, checkpoints: dict[int, Cloud]) -> bytes:
    """An .npz file, written by hand for quick compression and for bytes that hold no time stamp."""
    arrays = {"inputs": inputs}
    for days, cloud in sorted(checkpoints.items()):
        arrays |= {f"{days}/{name}": array for name, array in _thinned(cloud).items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            content = io.BytesIO()
            np.save(content, array, allow_pickle=False)
            # Random floats would shrink by a tenth, and take the longest.
            packing = zipfile.ZIP_STORED if array.dtype == np.float32 else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content.getvalue(), packing, 1)
    return buffer.getvalue()


def unpacked(path: Path | io.BytesIO, filters: int, particles: int) -> tuple[np.ndarray, dict[int, Cloud]]:
    states: dict[int, dict[str, np.ndarray]] = {}
    with np.load(path, allow_pickle=False) as archive:
        inputs = archive["inputs"]
        for key in set(archive.files) - {"inputs"}:
            days, name = key.split("/")
            states.setdefault(int(days), {})[name] = archive[key]
    kept = min(KEPT_A_FILTER, particles)
    return inputs, {
        days: Cloud.unweighted(days - 1, dict(sorted(state.items())), filters, kept)
        for days, state in states.items()
    }


def regrown(cloud: Cloud, particles: int) -> Cloud:
    """A saved cloud at its full size. Only the one that is resumed needs to be."""
    filters, kept = cloud.log_weights.shape
    if kept == particles:
        return cloud
    chosen = (kept * np.arange(filters)[:, None] + np.arange(particles) * kept // particles).ravel()
    return Cloud.unweighted(cloud.day, select(cloud.state, chosen), filters, particles)
