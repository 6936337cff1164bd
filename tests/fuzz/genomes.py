"""GFF, GTF and interval lists: both engines must agree, and so must any split of the file."""

import tempfile
from pathlib import Path

import numpy as np

from rangef0_beam import Dialect, native
from tests.fuzz.mutations import alone, mutated
from tests.fuzz.twins import Refusal, agreed
from tests.io.reading import tallied

_TOKENS = [
    *(bytes([byte]) for byte in b'\n\r\t\t ";;=,%#>@.-0\0\xff'),
    *(
        b"\r\n",
        b"%2C",
        b"%4",
        b"\n##FASTA\n",
        b"\n>",
        b"\n###\n",
        b"id",
        b"\xef\xbb\xbf",
        b"9" * 19,
    ),
]
_ITEMS = ["id=a", "id=a%3Bb,c", "Note=5%", 'id "x;y"', ' id "x"', "id 7", 'note "id=1"', "."]


def _ends(rng):
    start = rng.randrange(10 ** rng.randint(1, 9))
    return f"{start}\t{start + rng.choice([-1, 0, 5, 900, 900])}"


def _read(rng, text, name, **options):
    def work(split_size):
        rows, bad, tally = tallied(path, split_size=split_size, **options)
        assert tally.rows_used == len(rows), text
        places = sorted((row.offset, row.reason) for row in bad)
        return sorted(map(repr, rows)), places, tally.rows_read, tally.lines_skipped

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / name).write_bytes(text)
        whole = agreed(lambda: work(None), (text, options))
        split = agreed(lambda: work(len(text) // 3 + 1), (text, options))
    assert isinstance(whole, Refusal) or whole == split, (text, options)
    return whole


def gff(rng):
    lines = [
        f"c{rng.randrange(3)}\t.\texon\t{_ends(rng)}\t{rng.choice(['.', '2.5'])}\t+\t.\t"
        + ";".join(rng.sample(_ITEMS, 3))
        for _ in range(rng.choice([1, 3, 30]))
    ]
    text = "\n".join(lines + rng.choice([[], [""], ["##FASTA", ">c1", *["ACGT"] * 99]])).encode()
    text = mutated(rng, text, _TOKENS, most=8) if rng.random() < 0.9 else text
    native.attributes.find(
        np.array([0, len(text)], np.int32), alone(text), rng.choice([b"id", b""])
    )
    key, where = rng.choice([None, "attributes.id", "type"]), rng.choice([None, None, "score>1"])
    return _read(rng, text, "x.gff", key=key, where=where, dialect=Dialect(format="gff"))


def interval_list(rng):
    lines = [f"c{rng.randrange(3)}\t{_ends(rng)}\t+\tn" for _ in range(rng.choice([1, 3, 30]))]
    text = "\n".join(["@HD\tVN:1.6", *["@SQ\tSN:c1\tLN:9"] * rng.choice([1, 25]), *lines]).encode()
    text = mutated(rng, text, _TOKENS, most=8) if rng.random() < 0.9 else text
    return _read(rng, text, "x.interval_list", key=rng.choice([None, "name"]))
