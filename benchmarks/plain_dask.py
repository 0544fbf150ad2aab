"""What one would write without matchsieve: plain_dask.py matrices|stack|read INPUT OUTPUT."""

import sys

import lapcpp
import numpy as np
import zarr
from distributed import Client, LocalCluster


def solve_matrix(name: str, source: str, output: str) -> None:
    _, cols = lapcpp.lapjv(zarr.open_array(f"{source}/{name}")[:], return_cost=False)
    zarr.create_array(f"{output}/{name}", data=cols, overwrite=True)


def solve_chunk(span: slice, source: str, output: str) -> None:
    _, cols = lapcpp.lapjv_batch(zarr.open_array(source)[span], return_cost=False, n_threads=1)
    zarr.open_array(output)[span] = np.stack(cols)


def read_chunk(span: slice, source: str, output: str) -> None:
    array = zarr.open_array(source)
    for left in range(0, array.shape[1], array.chunks[1]):
        array[span, left : left + array.chunks[1]]


def main(mode: str, source: str, output: str) -> None:
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        if mode == "matrices":
            task, pieces = solve_matrix, list(zarr.open_group(source))
        else:
            array = zarr.open_array(source)
            task, step = solve_chunk if mode == "stack" else read_chunk, array.chunks[0]
            pieces = [slice(start, start + step) for start in range(0, array.shape[0], step)]
            if mode == "stack":
                shape = array.shape[:2]
                zarr.create_array(output, shape=shape, chunks=(step, shape[1]), dtype="i8", overwrite=True)
        client.gather(client.map(task, pieces, source=source, output=output))


if __name__ == "__main__":
    main(*sys.argv[1:])
