"""What one would write without matchsieve: plain_dask.py matrices|stack|histograms|read INPUT OUTPUT."""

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


def read_chunk(span: slice, source: str) -> None:
    array = zarr.open_array(source)
    for left in range(0, array.shape[1], array.chunks[1]):
        array[span, left : left + array.chunks[1]]


def solve_stack(client: Client, source: str, output: str) -> None:
    array = zarr.open_array(source)
    zarr.create_array(output, shape=array.shape[:2], chunks=array.chunks[:2], dtype="i8", overwrite=True)
    client.gather(client.map(solve_chunk, _bands(array), source=source, output=output, pure=False))


def distances_from(first: int, source: str, output: str) -> None:
    """From one histogram to all later ones. They share a grid, and POT itself leaves out the empty bins."""
    import ot

    histograms = zarr.open_array(source)[first:]
    histograms /= histograms.sum(axis=1, keepdims=True)
    grid = np.indices((8, 8)).reshape(2, -1).T.astype(float)
    costs = ot.dist(grid, grid, "euclidean")
    distances = [ot.emd2(histograms[0], other, costs) for other in histograms[1:]]
    zarr.open_array(output)[first, first + 1 :] = distances


def solve_every_pair(client: Client, source: str, output: str) -> None:
    count = zarr.open_array(source).shape[0]
    zarr.create_array(output, shape=(count, count), chunks=(1, count), dtype="f8", overwrite=True)
    client.gather(client.map(distances_from, range(count - 1), source=source, output=output, pure=False))


def _bands(array: zarr.Array) -> list[slice]:
    return [slice(start, start + array.chunks[0]) for start in range(0, array.shape[0], array.chunks[0])]


def main(mode: str, source: str, output: str) -> None:
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        if mode == "matrices":
            client.gather(
                client.map(solve_matrix, list(zarr.open_group(source)), source=source, output=output)
            )
        elif mode == "read":
            client.gather(client.map(read_chunk, _bands(zarr.open_array(source)), source=source))
        else:
            {"stack": solve_stack, "histograms": solve_every_pair}[mode](client, source, output)


if __name__ == "__main__":
    main(*sys.argv[1:])
