"""Compiling and caching numba kernels, and the arithmetic that they share.

- A solver compiles once for all models. A model reaches it as the address of a callback that covers many frequencies or
  paths, since a jitted function passed as an argument would never hit numba's cache.
- Loops run across frequencies or paths, with the branch-free functions of `maths`, so that they vectorise. Those that
  LLVM still leaves scalar use `vectors`.
- NaN means an infinite moment, so full `fastmath` is off.
- Kernels release the GIL and use one thread. Dask owns the cores, and takes a worker that holds the GIL for dead.
- A kernel compiles on first use, under a file lock. It is cached under a digest of the CPU and of all that it reaches,
  in the first writable one of `ASIANGRID_CACHE_DIR`, `NUMBA_CACHE_DIR`, `XDG_CACHE_HOME`, `~/.cache` and the temporary
  folder.
"""
