import os

import pytest

# No test may look for credentials anywhere but in its own settings.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


@pytest.fixture(scope="session")
def client():
    """Real workers, as threads of this process: they share its compiled kernels and start at once."""
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", **loopback
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
