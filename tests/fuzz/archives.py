"""gzip and bgzip, against zlib alone on one thread."""

import gzip
import tempfile
from contextlib import ExitStack
from unittest import mock

from rangef0_beam.io import archives, inflation
from rangef0_beam.io.paths import File
from tests.fuzz.mutations import mutated
from tests.fuzz.twins import Refusal, outcome
from tests.io.test_archives import bgzip_block, gzip_member


def _unpacked(path, size, step, quickly):
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(archives, "_STEP", step))
        stack.enter_context(mock.patch.object(archives, "_PARALLEL_FROM", 0 if quickly else 2**62))
        if not quickly:
            stack.enter_context(mock.patch.object(inflation, "_isal", return_value=None))
        return outcome(lambda: b"".join(archives.unpack(File(path, 0), "gzip", size)))


def gzip_members(rng):
    def text():
        return b"".join(b"%d\n" % rng.randrange(99) for _ in range(rng.choice([0, 3, 300])))

    def any_member(content):
        named = gzip_member(content, rng.randrange(32), rng.choice([0, 5, 90]))
        return rng.choice([named, gzip.compress(content, rng.choice([0, 1, 9]), mtime=0)])

    packers = rng.choice([[bgzip_block], [bgzip_block] * 5 + [any_member], [any_member]])
    members = [rng.choice(packers)(text()) for _ in range(rng.randint(1, 8))]
    data = (
        b"".join(members) + rng.choice([bgzip_block(b"")] * 3 + [b""]) + bytes(rng.choice([0, 9]))
    )
    if rng.random() < 0.7:
        data = mutated(rng, data, [b"\0", b"\xff", b"\x1f\x8b", bgzip_block(b"")])
    size, step = rng.choice([7, 900, 1 << 21]), rng.choice([1, 40, 1 << 18])
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        ours, zlibs = (_unpacked(file.name, size, step, quickly) for quickly in (True, False))
    if ours != zlibs and not (isinstance(ours, Refusal) and isinstance(zlibs, Refusal)):
        raise AssertionError(f"{ours!r:.300} is not zlib's {zlibs!r:.300}, on {data!r:.3000}")
    return ours
