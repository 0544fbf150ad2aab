"""An S3 server of our own on loopback, with dummy credentials."""

import threading

import pytest
import s3fs
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

KEY, SECRET = "DUMMYACCESSKEY", "dummy/secret+value"


class Server:
    """Moto, behind a function that may answer in its place."""

    def __init__(self):
        self.intercept = None
        self._moto = DomainDispatcherApplication(create_backend_app)
        self.http = make_server("127.0.0.1", 0, self._answer, threaded=True)
        self.options = {"endpoint_url": f"http://127.0.0.1:{self.http.port}", "key": KEY, "secret": SECRET}
        self.flags = [f"--storage-option={name}={value}" for name, value in self.options.items()]
        self.files = s3fs.S3FileSystem(**self.options, use_listings_cache=False)

    def _answer(self, request, respond):
        if refusal := self.intercept and self.intercept(request["REQUEST_METHOD"], request["PATH_INFO"]):
            status, code = refusal
            respond(status, [("Content-Type", "application/xml")])
            # Real servers quote the credentials too.
            return [f"<Error><Code>{code}</Code><Message>No: {KEY} {SECRET}</Message></Error>".encode()]
        return self._moto(request, respond)


@pytest.fixture(scope="module", name="server")
def server_fixture():
    running = Server()
    threading.Thread(target=running.http.serve_forever, daemon=True).start()
    yield running
    running.http.shutdown()
    running.http.server_close()
