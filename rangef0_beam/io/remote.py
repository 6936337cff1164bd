"""Paths with a scheme, on Beam's file systems. It is imported when the first such path is met."""

import glob
import io
import os
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from importlib.util import find_spec
from typing import Any, BinaryIO

from apache_beam.io.filesystem import BeamIOError, CompressionTypes
from apache_beam.io.filesystems import FileSystems
from apache_beam.io.localfilesystem import LocalFileSystem
from apache_beam.options.pipeline_options import PipelineOptions

from rangef0_beam.io.file_system import Fetch, FileSystem, Status

# For each scheme, the module that Beam needs, and what to install to get it.
_LIBRARIES = {
    "s3": ("boto3", "the s3 extra: pip install 'rangef0-beam[s3]'"),
    "gs": ("google.cloud.storage", "the gcp extra: pip install 'rangef0-beam[gcp]'"),
    "azfs": ("azure.storage.blob", "the azure extra: pip install 'rangef0-beam[azure]'"),
}
# Other tools' names for the same stores.
_SPELLINGS = {
    **dict.fromkeys(["s3", "s3a", "s3n"], "s3://BUCKET/NAME"),
    **dict.fromkeys(["gs", "gcs"], "gs://BUCKET/NAME"),
    **dict.fromkeys(["az", "abfs", "abfss", "wasb", "wasbs"], "azfs://ACCOUNT/CONTAINER/NAME"),
    "file": "/FOLDER/NAME",
}
_PLAIN = CompressionTypes.UNCOMPRESSED  # Beam's decompression accepts cut-off archives.
_LOCK = threading.Lock()


def system_of(path: str) -> FileSystem:
    """The path's file system, under the options of the pipeline that this process belongs to."""
    scheme = FileSystems.get_scheme(path)
    if scheme in _LIBRARIES and not _installed(_LIBRARIES[scheme][0]):
        raise OSError(f"{scheme}:// needs {_LIBRARIES[scheme][1]}")
    with _LOCK, _as_os_errors():
        options = _options()
        if scheme == "s3":
            return _s3(options, frozenset(v for v in os.environ.items() if v[0].startswith("AWS_")))
    try:
        return _BeamSystem(FileSystems.get_filesystem(path), options)
    except (BeamIOError, ValueError) as error:
        raise OSError(_advice(scheme, error)) from None


class _OptionsHolder(LocalFileSystem):
    """Beam hands the options in force to each file system that it makes, and to nothing else."""

    def __init__(self, pipeline_options: Any) -> None:
        self.options = pipeline_options

    @classmethod
    def scheme(cls) -> str:
        return "rangef0-options"


def _options() -> PipelineOptions:
    holder: Any = FileSystems.get_filesystem(f"{_OptionsHolder.scheme()}://")
    if isinstance(holder.options, PipelineOptions):
        return holder.options
    # Outside a pipeline there are none, and Beam's file systems do not work without.
    options: PipelineOptions = PipelineOptions.from_dictionary(holder.options or {})
    FileSystems.set_options(options)
    return options


@lru_cache(maxsize=1)
def _s3(options: PipelineOptions, environment: object) -> FileSystem:
    """A client is slow to make, so it is kept for as long as what it was made from stays."""
    from apache_beam.io.aws.s3io import S3IO

    from rangef0_beam.io.s3 import S3

    return S3(S3IO(options=options).client.client)


def _installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ModuleNotFoundError:
        return False


def _advice(scheme: str, error: Exception) -> str:
    if scheme == "hdfs":
        if not _installed("hdfs"):
            return "hdfs:// needs a library: pip install hdfs"
        return f"hdfs:// needs --hdfs_host, --hdfs_port and --hdfs_user ({error})"
    if isinstance(error, BeamIOError) or "Unable to get filesystem" not in str(error):
        return str(error)
    if spelling := _SPELLINGS.get(scheme.lower()):
        return f"Beam has no file system for {scheme}://; write the path as {spelling}"
    return f"Beam has no file system for {scheme}://; copy the file, or pipe it in as -"


class _BeamSystem:
    def __init__(self, system: Any, options: PipelineOptions) -> None:
        self._system, self._options = system, options
        self.has_folders = bool(system.has_dirs())

    def status(self, path: str) -> Status | None:
        with _as_os_errors():
            if not self._system.exists(path):
                return None
            found = self._system.metadata(path)
            # Azure's times are whole seconds, and its checksum is a version's tag.
            tag = self._system.checksum(path) if self._system.scheme() == "azfs" else ""
        return Status(found.size_in_bytes, f"{found.last_updated_in_seconds} {tag}")

    def listing(self, prefix: str, limit: int | None = None) -> dict[str, int]:
        if self.has_folders and glob.has_magic(prefix):
            # Beam would list the folder above, and find nothing. Only a file has a checksum.
            with suppress(Exception):
                self._system.checksum(prefix.rstrip("/"))
                return {}
            raise OSError(f"Beam cannot list {prefix}, which has [, * or ? in its name")
        # Beam has no clean escape for a wildcard, so more is asked for, and the rest is dropped.
        pattern = re.sub(r"[*[]", "?", prefix) + "**"
        try:
            with _as_os_errors():
                (found,) = self._system.match([pattern], [None if "?" in pattern else limit])
        except OSError as error:
            if self.has_folders and "not a directory" in str(error).lower():
                return {}
            raise
        itself = {prefix: 0} if self.has_folders else {}
        wanted = (one for one in found.metadata_list if one.path.startswith(prefix))
        return itself | {one.path: one.size_in_bytes for one in wanted}

    @contextmanager
    def fetching(self, path: str, version: str) -> Iterator[Fetch]:
        def fetch(start: int, stop: int) -> bytes:
            with _as_os_errors():
                if not opened:
                    opened.append(closing.enter_context(self._open(path)))
                # The buffer would fetch 16 MiB or more for each read.
                raw = opened[0].raw if isinstance(opened[0], io.BufferedReader) else opened[0]
                raw.seek(start)
                data = b""
                while len(data) < stop - start and (more := raw.read(stop - start - len(data))):
                    data += more
                return data

        opened: list[Any] = []
        with ExitStack() as closing:
            yield fetch

    def put(self, path: str, content: BinaryIO, draft: str) -> None:
        try:
            with _as_os_errors():
                with self._system.create(draft, compression_type=_PLAIN) as file:
                    shutil.copyfileobj(content, file, 1 << 20)
                if self.has_folders and self._system.exists(path):
                    self._swap(draft, path)
                else:
                    self._system.rename([draft], [path])
        except BaseException:
            with suppress(Exception):
                self._system.delete([draft])
            raise

    def remove_folder(self, folder: str) -> None:
        with _as_os_errors():
            if doomed := [folder.rstrip("/")] if self.has_folders else list(self.listing(folder)):
                self._system.delete(doomed)

    def _open(self, path: str) -> Any:
        if self._system.scheme() != "gs":
            return self._system.open(path, compression_type=_PLAIN)
        from apache_beam.io.gcp.gcsio import GcsIO

        # This reader has no raw stream beneath it, but fetches no more than a read or its buffer.
        return GcsIO(pipeline_options=self._options).open(path, "rb", read_buffer_size=1 << 16)

    def _swap(self, draft: str, path: str) -> None:
        """HDFS refuses to rename onto a file. The old one is kept until the new one is in place."""
        aside = f"{draft}.old"
        self._system.rename([path], [aside])
        try:
            self._system.rename([draft], [path])
        except BaseException:
            self._system.rename([aside], [path])
            raise
        self._system.delete([aside])


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Each file system lets through the errors of its own library, some of them wrapped twice."""
    try:
        yield
    except Exception as error:
        cause: Any = error
        while isinstance(details := getattr(cause, "exception_details", None), dict) and details:
            cause = next(iter(details.values()))
        raise OSError(str(cause) or repr(cause)) from None
