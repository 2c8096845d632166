"""The Zarr store: its format, its record of finished work, its lease and its checks.

Blocks are numbered in row-major order over the chunk grid. A store is resumed in its own chunks, whatever blocks a
later release would choose. A release that meets a format it does not know says so and changes nothing.

**Markers.** That of block N is `_asiangrid/done/K/N_JOB_COUNTS_ERROR`, where K is N // 1000. Its name gives a digest of
the job and its blocks, the cells by status, and the worst error. So `status` and a resumed run only list the markers,
and read just those in `failed/`. A marker holds JSON, with the checksum of each chunk, and then its own CRC-32C in four
little-endian bytes. In format 1 the markers are `done/N` and `failed/N`, and chunks are named like `c/0/3/1`.

**The order of writing.** In a folder, each file is written to `scratch/`, synced, and renamed into place. On S3 an
object appears whole or not at all. One task owns a block's chunks.

| step             | order                                                 | if it is stopped halfway      |
|------------------|-------------------------------------------------------|-------------------------------|
| creating a store | `_asiangrid/`, metadata and coordinates, `zarr.json`  | the next run finishes it      |
| writing a block  | the values, `status`, the marker                      | the block is priced again     |
| undoing a block  | the marker, `status`, the values                      | the same                      |

**The lease.** A driver renews its claim every 2 seconds, and a worker looks for that claim whenever it writes. A second
driver is refused if the claim's process is alive on this machine, and takes over at once if it is dead. A claim from
another machine or container is taken over if it is not renewed within 20 seconds.

**Stale writers.** A process may freeze just after it has seen its claim, and wake when the store holds another job.
In a folder its rename then finds nothing, since a new driver empties `scratch/`. On S3 its write is conditional, so it
can only add a file to a block that is not priced yet, which the run later replaces. Besides, `verify` trusts only this
job's markers: a chunk that differs from its checksum is damaged, and a block with a status but no marker is reported.

**Reuse.** Each worker copies one block at a time, after checking its chunks against the marker. A value matches whether
it is fixed, on an axis or in a scenarios file, and the data of a file counts as a whole. `plan --reuse` counts the
cells that would be copied, in a sample beyond 1,000 blocks.
"""

from .store import open_surface

__all__ = ["open_surface"]
