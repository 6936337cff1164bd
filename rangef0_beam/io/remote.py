"""Paths with a scheme, on Beam's file systems. It is imported when the first such path is met."""

from typing import BinaryIO

from apache_beam.io.filesystem import BeamIOError, CompressionTypes
from apache_beam.io.filesystems import FileSystems


def listing(pattern: str) -> list[tuple[str, int]]:
    """The path and size of each file that matches."""
    try:
        listed = FileSystems.match([pattern])[0].metadata_list
    except BeamIOError as error:
        raise OSError(str(error)) from None
    return sorted((one.path, one.size_in_bytes) for one in listed if not one.path.endswith("/"))


def open_bytes(path: str) -> BinaryIO:
    """Beam's decompression is not used: it accepts cut-off archives."""
    return FileSystems.open(path, compression_type=CompressionTypes.UNCOMPRESSED)


def create(path: str) -> BinaryIO:
    return FileSystems.create(path, compression_type=CompressionTypes.UNCOMPRESSED)


def exists(path: str) -> bool:
    return bool(FileSystems.exists(path))


def rename(source: str, target: str) -> None:
    FileSystems.rename([source], [target])


def delete(paths: list[str]) -> None:
    FileSystems.delete(paths)
