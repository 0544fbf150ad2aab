"""Web servers, links, URLs and storage options."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import zarr

import matchsieve
from matchsieve.commands.options import parse_storage_options
from matchsieve.datasets.catalog import read_catalog
from matchsieve_workers.errors import InputError, StorageError
from matchsieve_workers.stores import retrying
from matchsieve_workers.stores.location import Location, read_object
from s3_server import server_fixture  # noqa: F401
from support import write_group

WEIGHTS = np.array([[1.0, 5.0], [5.0, 1.0]])
NAMES = ["a b", "c%20d", "é#?"]


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if status := self.server.refuse(self):
            self.send_error(status)
        else:
            super().do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def web(tmp_path):
    write_group(tmp_path / "my data", dict.fromkeys(NAMES, WEIGHTS))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as http:
        http.requests, http.refuse = [], lambda _: None
        http.url = f"http://127.0.0.1:{http.server_port}/my%20data"
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield http
        http.shutdown()


def weights_of(results):
    return {name: found.weight for name, found in results.items()}


def test_names_are_decoded_and_a_query_goes_with_every_request(web, client, tmp_path):
    web.refuse = lambda request: not request.path.endswith("?token=se%2Fcret") and 401
    results = matchsieve.run(f"{web.url}?token=se%2Fcret", tmp_path / "out", client=client)
    assert weights_of(results) == dict.fromkeys(NAMES, 10)
    assert "cret" not in (tmp_path / "out" / "zarr.json").read_text()


@pytest.mark.parametrize("status", [403, 404, 500])
def test_a_folder_that_cannot_be_listed_is_not_dropped(web, status, monkeypatch):
    monkeypatch.setattr(retrying, "_ATTEMPTS", 2)
    web.refuse = lambda request: request.path.endswith("a%20b/") and status
    with pytest.raises(InputError, match="listing of a b/ failed"):
        read_catalog(Location.parse(web.url))


def test_a_listing_that_fails_once_is_asked_for_again(web):
    web.refuse = lambda request: request.path.endswith("/") and web.requests.count(request.path) == 1 and 503
    assert list(read_catalog(Location.parse(f"{web.url}/a b")).entries) == [""]


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("status", [403, 404])
def test_without_listings_consolidated_metadata_serves_with_a_warning(web, tmp_path, status):
    web.refuse = lambda request: request.path.endswith("/") and status
    with pytest.raises(InputError, match="needs consolidated metadata"):
        read_catalog(Location.parse(web.url))
    zarr.consolidate_metadata(tmp_path / "my data")
    catalog = read_catalog(Location.parse(web.url))
    assert sorted(catalog.entries) == NAMES and "only the 3 array(s)" in catalog.warnings[0]


@pytest.mark.parametrize("status", [400, 401, 403])
def test_a_refusal_on_the_web_is_not_retried(web, status):
    web.refuse = lambda _: status
    with pytest.raises(StorageError):
        read_object(Location.parse(web.url).store(), "zarr.json")
    assert len(web.requests) == 1


@pytest.mark.parametrize(
    "refusal", [("400 Bad Request", "ExpiredToken"), ("400 Bad Request", "InvalidRequest")]
)
def test_a_refusal_from_s3_is_not_retried(server, refusal):
    requests = []
    server.intercept = lambda *request: requests.append(request) or refusal
    with pytest.raises(StorageError):
        read_object(Location.parse("s3://bucket/data", server.options).store(), "zarr.json")
    server.intercept = None
    assert len(requests) == 1


def test_input_on_the_web_and_output_on_s3_each_get_their_options(web, server, client):
    server.files.mkdir("mixed")
    web.refuse = lambda request: request.headers["X-Pass"] != "yes" and 401
    pairs = [flag.partition("=")[2] for flag in server.flags]
    options = parse_storage_options([*pairs, 'headers={"X-Pass": "yes"}', "anon=False", "max_concurrency=4"])
    results = matchsieve.run(web.url, "s3://mixed/out", client=client, storage_options=options)
    assert weights_of(results) == dict.fromkeys(NAMES, 10)


def test_storage_options_get_their_types():
    pairs = ["anon=False", "max_concurrency=4", "secret=1234", "s3.profile=None", "version=007"]
    expected = {
        "anon": False,
        "max_concurrency": 4,
        "secret": "1234",
        "s3": {"profile": None},
        "version": "007",
    }
    assert parse_storage_options(pairs) == expected


def test_file_urls_are_decoded_unless_the_name_exists_as_typed(tmp_path):
    assert Location.parse(f"file://{tmp_path}/my%20dir/x").address == f"{tmp_path}/my dir/x"
    (tmp_path / "my%20dir").mkdir()
    assert Location.parse(f"file://{tmp_path}/my%20dir/x").address == f"{tmp_path}/my%20dir/x"


def test_a_cache_is_refused_with_the_address_to_use():
    with pytest.raises(InputError, match="Give s3://bucket/data itself"):
        Location.parse("simplecache::s3://bucket/data")


@pytest.mark.parametrize("options", [{}, {"shards": (2, 2), "chunks": (1, 2)}])
@pytest.mark.parametrize("missing", ["c/0/0", "c", "zarr.json"])
def test_a_broken_link_fails_its_instance(tmp_path, client, missing, options):
    source = write_group(tmp_path / "in", {"bad": WEIGHTS, "good": WEIGHTS}, fill_value=np.nan, **options)
    (source / "bad" / missing).rename(tmp_path / "elsewhere")
    (source / "bad" / missing).symlink_to(tmp_path / "gone")
    with pytest.warns(UserWarning, match="lead nowhere"):
        results = matchsieve.run(source, tmp_path / "out", client=client, partial=True)
    assert results["good"].weight == 10
    assert results["bad"].status == "failed" and "does not exist" in results["bad"].message
