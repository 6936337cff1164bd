"""S3, through the boto3 client that Beam sets up from a pipeline's options.

Beam's own calls on that client do not serve. Each read asks for the whole rest of the object, of
whatever version; an empty object cannot be written; a missing bucket lists as empty; and missing
credentials are tried again for minutes.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from boto3.exceptions import Boto3Error
from botocore.exceptions import BotoCoreError, ClientError

from rangef0_beam.io.file_system import Fetch, Status

_PAGE = 1000  # The most names in one request.
_ATTEMPTS = 3


class S3:
    has_folders = False

    def __init__(self, client: Any) -> None:
        self._client = client

    def status(self, path: str) -> Status | None:
        bucket, key = _split(path)
        if key:
            with suppress(FileNotFoundError), _as_os_errors():
                head = self._client.head_object(Bucket=bucket, Key=key)
                return Status(head["ContentLength"], head["ETag"])
        return None

    def listing(self, prefix: str, limit: int | None = None) -> dict[str, int]:
        bucket, key = _split(prefix)
        with _as_os_errors():
            pages = self._client.get_paginator("list_objects_v2").paginate(
                Bucket=bucket, Prefix=key, PaginationConfig={"MaxItems": limit, "PageSize": limit}
            )
            found = (one for page in pages for one in page.get("Contents", ()))
            return {f"s3://{bucket}/{one['Key']}": one["Size"] for one in found}

    @contextmanager
    def fetching(self, path: str, version: str) -> Iterator[Fetch]:
        bucket, key = _split(path)

        def fetch(start: int, stop: int, attempts: int = _ATTEMPTS) -> bytes:
            with _as_os_errors():
                reply = self._client.get_object(
                    Bucket=bucket, Key=key, Range=f"bytes={start}-{stop - 1}", IfMatch=version
                )
                try:
                    return bytes(reply["Body"].read())
                except BotoCoreError:
                    # The client repeats a request that fails, but not a reply that breaks off.
                    if attempts == 1:
                        raise
            return fetch(start, stop, attempts - 1)

        yield fetch

    def put(self, path: str, content: BinaryIO, draft: str) -> None:
        """An object appears only when its upload is complete, and one that fails is aborted."""
        with _as_os_errors():
            self._client.upload_fileobj(content, *_split(path))

    def remove_folder(self, folder: str) -> None:
        doomed = [{"Key": _split(path)[1]} for path in self.listing(folder)]
        with _as_os_errors():
            for at in range(0, len(doomed), _PAGE):
                some = {"Objects": doomed[at : at + _PAGE]}
                self._client.delete_objects(Bucket=_split(folder)[0], Delete=some)


def _split(path: str) -> tuple[str, str]:
    bucket, _, key = path.partition("://")[2].partition("/")
    return bucket, key


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except ClientError as error:
        code = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        kind = {403: PermissionError, 404: FileNotFoundError}.get(code, OSError)
        raise kind(f"S3 says: {error.response.get('Error', {}).get('Message') or error}") from None
    except (BotoCoreError, Boto3Error) as error:
        raise OSError(" ".join(str(error).split())) from None
