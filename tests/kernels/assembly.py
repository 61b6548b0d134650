"""Compile kernels for the processor that numba's environment variables name, and print their assembly as JSON.

The standard input is a pickled list of kernels with their signatures. No kernel is called or cached, so this machine
need not have the processor's instructions.
"""

import json
import math
import pickle
import sys

from kernels.simd.lanes import load, store, tiles
from kernels.simd.options import kernel_in_place


@kernel_in_place
def partly_scalar(values):
    """A kernel with one vector loop, one scalar loop and a call to libm, for the detector to find."""
    for lane in tiles(values):
        store(values, (lane,), load(values, (lane,)) * 2.0)
    for draw in range(1, len(values)):
        values[draw] += 0.5 * math.exp(values[draw - 1])


def assembly(kernel, signature):
    (result,) = kernel.uncached(signature).overloads.values()
    return result.library.get_asm_str()


if __name__ == "__main__":
    kernels = pickle.load(sys.stdin.buffer)
    json.dump({kernel.__name__: assembly(kernel, signature) for kernel, signature in kernels}, sys.stdout)
