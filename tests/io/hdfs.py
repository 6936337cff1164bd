"""Local folders under the scheme `likehdfs`, with the habits of Beam's file system for HDFS."""

import os

from apache_beam.io.filesystem import BeamIOError, FileMetadata
from apache_beam.io.localfilesystem import LocalFileSystem

PREFIX = "likehdfs:/"


class LikeHdfs(LocalFileSystem):
    """It lists one level, shows a folder as an empty file, and never writes over a file."""

    @classmethod
    def scheme(cls):
        return "likehdfs"

    def _list(self, url):
        return [self.metadata(f"{url}/{name}") for name in os.listdir(_local(url))]

    def metadata(self, url):
        path = _local(url)
        size = 0 if os.path.isdir(path) else os.path.getsize(path)
        return FileMetadata(url, size, os.path.getmtime(path))

    def exists(self, url):
        return os.path.exists(_local(url))

    def checksum(self, url):
        with open(_local(url), "rb") as file:
            return str(hash(file.read()))

    def open(self, url, **options):
        return super().open(_local(url), **options)

    def create(self, url, **options):
        return super().create(self._unused(url), **options)

    def rename(self, sources, targets):
        super().rename(list(map(_local, sources)), list(map(self._unused, targets)))

    def delete(self, urls):
        super().delete(list(map(_local, urls)))

    def _unused(self, url):
        if self.exists(url):
            raise BeamIOError(f"Path already exists: {url}")
        return _local(url)


def _local(url):
    return url.removeprefix(PREFIX)
