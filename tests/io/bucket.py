"""An S3 bucket on moto, served on 127.0.0.1, which counts the bytes that it is asked for."""

import os
import threading
import uuid
from contextlib import contextmanager

import pytest
from apache_beam.io.filesystems import FileSystems

KEYS = {"aws_access_key_id": "made-up", "aws_secret_access_key": "made-up"}


class Server:
    """A request for which `refusal` gives a status gets that in place of an answer."""

    def __init__(self, app):
        self._app = app
        self.url = None
        self.requests = []  # The method, the path and the length of the reply.
        self.refusal = lambda method, path: None

    def __call__(self, environ, start_response):
        request = environ["REQUEST_METHOD"], environ["PATH_INFO"]

        def start(status, headers, *error):
            length = {name.lower(): value for name, value in headers}.get("content-length", 0)
            self.requests.append((*request, int(length)))
            return start_response(status, headers, *error)

        if status := self.refusal(*request):
            environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            start(status, [("Content-Length", "0")])
            return []
        return self._app(environ, start)

    def fetched(self):
        return sum(length for method, _, length in self.requests if method == "GET")


@contextmanager
def serving(app):
    from werkzeug.serving import make_server

    server = Server(app)
    listener = make_server("127.0.0.1", 0, server, threaded=True)
    server.url = f"http://127.0.0.1:{listener.server_port}"
    thread = threading.Thread(target=listener.serve_forever, args=(0.01,))
    thread.start()
    try:
        yield server
    finally:
        listener.shutdown()
        thread.join()


class Bucket:
    def __init__(self, server, client):
        self.server, self._client, self._name = server, client, uuid.uuid4().hex
        self.root = f"s3://{self._name}"
        client.create_bucket(Bucket=self._name)

    def put(self, content, name):
        self._client.put_object(Bucket=self._name, Key=name, Body=content)
        return f"{self.root}/{name}"

    def get(self, name):
        return self._client.get_object(Bucket=self._name, Key=name)["Body"].read()

    def names(self):
        """Its objects, after a check that no upload is left open."""
        assert not self._client.list_multipart_uploads(Bucket=self._name).get("Uploads")
        found = self._client.list_objects_v2(Bucket=self._name).get("Contents", [])
        return {one["Key"] for one in found}


@pytest.fixture(scope="session")
def moto():
    from moto.server import create_backend_app

    with serving(create_backend_app("s3")) as server:
        yield server


@pytest.fixture
def bucket(moto, monkeypatch):
    """The environment points every client at moto, in child processes too."""
    import boto3

    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = KEYS | {
        "aws_endpoint_url": moto.url,
        "aws_default_region": "us-east-1",
        "aws_ec2_metadata_disabled": "true",
        "aws_config_file": os.devnull,
        "aws_shared_credentials_file": os.devnull,
        "aws_max_attempts": "1",
        "no_proxy": "127.0.0.1,localhost",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name.upper(), value)
    monkeypatch.setattr(moto, "refusal", moto.refusal)
    FileSystems.set_options(None)
    yield Bucket(moto, boto3.client("s3", endpoint_url=moto.url, **KEYS))
    FileSystems.set_options(None)


@pytest.fixture
def flag_only(bucket, monkeypatch):
    """Gives moto's address for an option. A client that misses the option is refused, locally."""
    with serving(None) as decoy:
        decoy.refusal = lambda method, path: "403 Forbidden"
        monkeypatch.setenv("AWS_ENDPOINT_URL", decoy.url)
        yield bucket.server.url
    assert decoy.requests == []
