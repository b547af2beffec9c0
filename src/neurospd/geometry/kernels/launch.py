"""Call the compiled kernels on CPU tensors, on as many threads as torch may use."""

import ctypes
import functools
import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import torch
from torch import Tensor

from neurospd.geometry.kernels.machine_code import load_function

# Beyond this size BLAS multiplies as fast as the lanes do, and wastes nothing on a lone matrix.
LARGEST_PRODUCT_SIZE = 32

# One AVX-512 register, and the alignment of torch's allocations. LLVM splits the lanes where
# registers are shorter.
_REGISTER_BYTES = 64
# A thread pays for its start with this many matrix entries, about a millisecond of work.
_ENTRIES_PER_THREAD = 2**17

_loading = threading.Lock()


def lane_count(dtype: torch.dtype) -> int:
    """Return how many matrices a kernel works on at once."""
    return _REGISTER_BYTES // dtype.itemsize


@functools.cache
def _kernel(name: str, dtype: torch.dtype, n_arguments: int) -> Callable[..., int]:
    precision = {torch.float32: "float32", torch.float64: "float64"}[dtype]

    def compile_it() -> Any:
        from neurospd.geometry.kernels.build import build

        return build(name, precision, lane_count(dtype))

    # Sizes and addresses are passed alike, as machine words.
    prototype = ctypes.CFUNCTYPE(ctypes.c_ssize_t, *[ctypes.c_ssize_t] * n_arguments)
    with _loading:
        return prototype(load_function(f"{name}-{precision}", compile_it))


def solver_address(dtype: torch.dtype) -> int:
    """Return where the eigensolver's code stands, for a kernel that calls it."""
    function: Any = _kernel("decompose", dtype, 9)
    return ctypes.c_size_t.from_buffer(function).value


class _Scratch(threading.local):
    """Each thread's working memory, which lasts from one call to the next."""

    size = 0

    def address(self, size: int) -> int:
        if size > self.size:
            self.memory, self.size = torch.zeros(size, dtype=torch.uint8, device="cpu"), size
            self.start = self.memory.data_ptr()
        return self.start


_scratch = _Scratch()


def launch(
    name: str, batch: Sequence[int], n: int, *arguments: Tensor | int | None, scratch: int = 0
) -> int:
    """Run a kernel over a ``batch`` of matrices of size ``n`` at most, and count its failures.

    A kernel takes (start, stop, count, n, scratch, *arguments), and treats the matrices from
    ``start`` to ``stop``. It sees bare memory: the caller answers for the shapes, and for outputs
    being contiguous. It gets 4 (n + 1) n lanes to work in, or ``scratch`` if that is more.
    """
    held, words, dtype = [], [], None
    for argument in arguments:
        if isinstance(argument, Tensor):
            held.append(tensor := argument.resolve_neg().contiguous())
            words.append(tensor.data_ptr())
            if tensor.dtype is not dtype and tensor.dtype is not torch.int64:
                if dtype is not None:
                    raise TypeError(f"The kernel {name} got both {dtype} and {tensor.dtype}.")
                dtype = tensor.dtype
        else:
            words.append(argument or 0)
    assert dtype is not None
    return launch_on_addresses(name, dtype, math.prod(batch), n, words, scratch)


def launch_on_addresses(
    name: str, dtype: torch.dtype, count: int, n: int, words: Sequence[int], scratch: int = 0
) -> int:
    """Do as `launch` does, for a caller that keeps its contiguous tensors alive itself."""
    kernel = _kernel(name, dtype, 5 + len(words))
    size = max(4 * (n + 1) * n, scratch) * _REGISTER_BYTES
    threads = count * n * n // _ENTRIES_PER_THREAD
    if threads < 2 or (threads := min(threads, torch.get_num_threads())) < 2:
        return kernel(0, count, count, n, _scratch.address(size), *words)

    def run(start: int, stop: int) -> int:
        return kernel(start, stop, count, n, _scratch.address(size), *words)

    width = lane_count(dtype)
    starts = range(0, count, math.ceil(count / threads / width) * width)
    with ThreadPoolExecutor(threads) as pool:
        return sum(pool.map(run, starts, [*starts[1:], count]))
