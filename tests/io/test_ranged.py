import io
import random
import uuid

import pytest

from rangef0_beam import InputError
from rangef0_beam.io.file_system import Status
from rangef0_beam.io.ranged import RangedFile


def opened(content, size):
    status = Status(size, uuid.uuid4().hex)
    return RangedFile("log", status, lambda start, stop: content[start:stop], lambda: None)


@pytest.mark.parametrize("size", [0, 1, 1 << 16, (5 << 20) + 3])
def test_it_reads_as_the_same_bytes_in_memory_do(size):
    rng = random.Random(size)
    content = rng.randbytes(size)
    ours, theirs = opened(content, size), io.BytesIO(content)
    for _ in range(300):
        if rng.random() < 0.1:
            move = rng.choice([(rng.randint(0, size + 9), 0), (-rng.randint(0, size), 2)])
            assert ours.seek(*move) == theirs.seek(*move)
        count = rng.choices([0, 1, 1 << 16, 100_003, 1 << 20, -1], [3, 3, 20, 20, 2, 1])[0]
        assert ours.read(count) == theirs.read(count)
        assert ours.tell() == theirs.tell()


def test_a_short_reply_is_an_error():
    with pytest.raises(InputError, match="log cannot be read: 9 bytes were asked for, and 3 came"):
        opened(b"abc", 9).read()
