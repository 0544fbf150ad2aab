"""Input and output on an S3 server of our own, with dummy credentials."""

import threading
import uuid
from collections import Counter

import pytest

import matchsieve
from clusters import (  # noqa: F401
    PATIENCE,
    cluster_fixture,
    in_background,
    job_fixture,
    pairs_in,
    stack_values,
)
from matchsieve_workers.stores import retrying
from matchsieve_workers.stores.location import Location, read_object, write_object
from s3_server import KEY, SECRET, server_fixture  # noqa: F401
from support import command, command_json, snapshot, write_group

# Two batches, since moto is slow.
COUNT, LAST_CHUNK = 5, "stack/c/4/"


class Bucket:
    def __init__(self, server, job):
        self.name, self.server, self._job = uuid.uuid4().hex, server, job
        self.source, self.output = f"s3://{self.name}/in.zarr", f"s3://{self.name}/out.zarr"
        server.files.mkdir(self.name)
        local = write_group(
            job.output.with_name("in.zarr"), {"stack": stack_values()[:COUNT]}, chunks=(1, 256, 256)
        )
        objects = snapshot(local).items()
        server.files.pipe({f"{self.source}/{path.relative_to(local)}": data for path, data in objects})

    def run(self, **options):
        return self._job.cluster.run(self.source, self.output, storage_options=self.server.options, **options)

    def is_whole(self):
        found = pairs_in(self.output, storage_options=self.server.options)
        return list(found.items()) == list(self._job.undisturbed.items())[:COUNT]


@pytest.fixture
def bucket(server, job):
    yield Bucket(server, job)
    server.intercept = None


def assert_no_credentials(*texts):
    for text in map(str, texts):
        assert KEY not in text and SECRET not in text


def test_the_commands_on_s3_store_and_show_no_credentials(bucket, server, cluster):
    flags = (*server.flags, "--scheduler", cluster.address, "--wait", PATIENCE)
    done = command("run", bucket.source, bucket.output, *flags)
    assert command_json("verify", bucket.output, *flags)["checked"] == COUNT
    assert bucket.is_whole()
    stored = server.files.cat(server.files.find(bucket.output)).values()
    assert_no_credentials(done.stdout, done.stderr, cluster.log.read_text(), *stored)


def test_a_changed_object_is_noticed(bucket, server):
    bucket.run(select="stack[0]")
    server.files.copy(f"{bucket.source}/stack/c/1/0/0", f"{bucket.source}/stack/c/0/0/0")
    with pytest.raises(ValueError, match=r"changed since stack\[0\]"):
        bucket.run()
    assert bucket.run(select="stack[0]", overwrite=True).counts()["optimal"] == 1
    assert len(server.files.glob(f"{bucket.output}/part-*")) == 1


def test_every_pair_of_some_sets(server, client):
    name = uuid.uuid4().hex
    server.files.mkdir(name)
    places = f"s3://{name}/in.zarr", f"s3://{name}/out.zarr"
    matchsieve.save(places[0], {"line": {"sets": [[0, 2], [1], [5]]}}, storage_options=server.options)
    results = matchsieve.run(*places, client=client, totals_only=True, storage_options=server.options)
    assert [found.objective for found in results.values()] == [1, 4, 4]


def test_two_runs_at_once_cooperate(bucket):
    for run in [in_background(bucket.run) for _ in range(2)]:
        run.result(PATIENCE)
    assert bucket.is_whole()


def test_passing_server_errors_are_retried(bucket, server):
    asked = Counter()

    def stumble(method, path):
        if LAST_CHUNK in path or (method == "PUT" and path.endswith("/status/c/0")):
            asked[path] += 1
            return ("502 Bad Gateway", "BadGateway") if asked[path] <= 2 else None

    server.intercept = stumble
    bucket.run()
    assert list(asked.values()) == [3, 3]
    assert bucket.is_whole()


def test_an_upload_that_stalls_is_sent_again(server, monkeypatch):
    monkeypatch.setattr(retrying, "_STALL_SECONDS", 1.0)
    server.files.mkdir("stalls")
    uploads, over = [], threading.Event()

    def stall_the_first(method, path):
        if method == "PUT":
            uploads.append(path)
            if len(uploads) == 1:
                over.wait(PATIENCE)

    options = server.options | {"config_kwargs": {"read_timeout": 2 * PATIENCE}}
    store = Location.parse("s3://stalls/out.zarr", options).store(writable=True)
    monkeypatch.setattr(server, "intercept", stall_the_first)
    write_object(store, "key", b"value")
    over.set()
    assert len(uploads) > 1
    assert read_object(store, "key") == b"value"


def test_refusals_that_quote_the_credentials_are_scrubbed(bucket, server, cluster, capsys):
    denied, last = ("403 Forbidden", "AccessDenied"), f"stack[{COUNT - 1}]"
    server.intercept = lambda *_: denied
    with pytest.raises(ValueError, match=r"Cannot read s3://.*No: \*\*\* \*\*\*"):
        bucket.run()
    server.intercept = lambda _, path: LAST_CHUNK in path and denied
    results = bucket.run(select=last)
    assert results[last].message.endswith("No: *** ***")
    server.intercept = lambda method, path: method == "PUT" and "/status/c/" in path and denied
    with pytest.raises(RuntimeError, match=r"Cannot write to s3://.*No: \*\*\* \*\*\*"):
        bucket.run(select=last)
    unread = matchsieve.open_results(bucket.output, storage_options=server.options)
    server.intercept = lambda *_: denied
    with pytest.raises(OSError, match=r"No: \*\*\* \*\*\*"):
        unread.counts()
    assert_no_credentials(cluster.log.read_text(), capsys.readouterr(), cluster.client.get_events())


def test_a_missing_bucket_or_an_unknown_option_is_named(job, server):
    options = {"client": job.cluster.client, "storage_options": server.options}
    with pytest.raises(ValueError, match=r"Cannot use the output s3://absent/out\.zarr.*bucket"):
        matchsieve.run(job.source, "s3://absent/out.zarr", **options)
    with pytest.raises(ValueError, match=r"Cannot open s3://absent/out\.zarr.*colour"):
        matchsieve.open_results("s3://absent/out.zarr", storage_options=server.options | {"colour": "red"})


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        (f"s3://{KEY}:{SECRET}@bucket/in.zarr", "s3://bucket/in.zarr"),
        (f"https://{KEY}@127.0.0.1/in.zarr?sig={SECRET}", "https://127.0.0.1/in.zarr"),
    ],
)
def test_credentials_in_a_url_are_never_shown(address, shown):
    location = Location.parse(address)
    assert str(location) == repr(location) == shown
    assert_no_credentials(location.scrub(f"{address} refuses {KEY} and {SECRET}"))


@pytest.mark.parametrize("address", ["http://127.0.0.1:9000/a@b.zarr", "abfs://container@account/in.zarr"])
def test_other_uses_of_the_at_sign_stay(address):
    assert str(Location.parse(address)) == address
