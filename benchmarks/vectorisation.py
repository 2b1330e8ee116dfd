"""Packed arithmetic in the x86 assembly of the compiled loops that a fit runs.

Scalar arithmetic remains outside the loops over lanes: for constants, and for summing a vector.

Run: python -m benchmarks.vectorisation
"""

import platform
import re
import sys
import tempfile

import numba
from llvmlite import binding
from numba.core import event

ARITHMETIC = re.compile(r"^\s+v?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)[ps][sd]\s.*", re.MULTILINE)
HOT = {
    "fill_binomials",
    "advance_day",
    "_fill_normals",
    "_draw",
    "_sum",
    "_perron",
    "_log_probabilities",
    "_exponentiate",
    "interpret",
}


def compiled_by_a_fit():
    with tempfile.TemporaryDirectory() as empty, event.install_recorder("numba:compile") as recorder:
        # Numba keeps no assembly for cached code, and chooses its cache as the package is imported.
        numba.config.CACHE_DIR = empty
        from benchmarks.timing import Example
        from tests.inference.test_guidance import epidemic

        Example("O").standard_fit()
        epidemic().simulate(times=[1])
    loops = {happening.data["dispatcher"] for _, happening in recorder.buffer}
    ours = [loop for loop in loops if loop.py_func.__module__.startswith("tsafilter")]
    # Helpers have no entry from Python, and may share a loop's name.
    return {loop.__name__: loop for loop in ours if not loop.targetoptions.get("no_cpython_wrapper")}


def main():
    if platform.machine() not in ("x86_64", "AMD64"):
        return print("This check reads x86 assembly only.")
    loops, features = compiled_by_a_fit(), binding.get_host_cpu_features()
    register, bits = (
        ("%zmm", 512) if features.get("avx512f") else ("%ymm", 256) if features.get("avx") else ("%xmm", 128)
    )
    for name in sorted(HOT):
        lines = ARITHMETIC.findall("".join(loops[name].inspect_asm().values()))
        packed = sum(register in line for line in lines)
        print(f"{name}: {packed} of {len(lines)} floating-point instructions take all {bits} bits")
        if not packed:
            sys.exit(f"{name} does not use them.")


if __name__ == "__main__":
    main()
