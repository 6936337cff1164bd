"""Logs as they are kept: archives beside unpacking alone, and IPv6 and times beside their kin."""

import gzip
import shutil
import struct
import sys
import zlib
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks import workloads
from benchmarks.jobs import RANGES
from benchmarks.timing import Job, check, once, ours, peer, race, table
from benchmarks.workloads import MILLION, cached, joined, write_lines

ISO = "%Y-%m-%d %H:%M:%S"
# Each is written in a format, which the job is told only if it is marked so.
TIMES = {
    "ISO 8601": (ISO, False),
    "Apache's": ("%d/%b/%Y:%H:%M:%S +0000", False),
    "US, with AM and PM": ("%m/%d/%Y %I:%M:%S %p", False),
    "European": ("%d.%m.%Y %H:%M:%S", False),
    "RFC 2822": ("%a, %d %b %Y %H:%M:%S GMT", False),
    "`date`'s": ("%a %b %d %H:%M:%S UTC %Y", False),
    "`--time-format`, European": ("%d/%m/%y %H:%M:%S", True),
    "`--time-format`, syslog's": ("%b %d %H:%M:%S", True),
}


def _gzip(plain, packed):
    with gzip.open(packed, "wb", 6) as text:
        shutil.copyfileobj(plain, text)


def _bgzip(plain, packed):
    def block(text):
        packer = zlib.compressobj(6, wbits=-15)
        body = packer.compress(text) + packer.flush()
        head = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
        return head + body + struct.pack("<II", zlib.crc32(text), len(text))

    packed.writelines(map(block, iter(partial(plain.read, 0xFF00), b"")))
    packed.write(block(b""))


def archive(source, pack):
    """At the level that gzip and bgzip use unless told otherwise."""

    def make(path):
        with open(source, "rb") as plain, open(path, "wb") as packed:
            pack(plain, packed)

    return cached(f"{source.stem}{pack.__name__}.csv.gz", make)


def _millions(rows):
    for seed, done in enumerate(range(0, rows, MILLION)):
        yield np.random.default_rng(seed), min(MILLION, rows - done)


def address_list(rows, version, networks):
    """Addresses drawn evenly from a family, or networks of up to 16 IPv4 or 2^80 IPv6 addresses."""
    hexadecimal = pa.array([f"{group:x}" for group in range(1 << 16)])

    def chunks():
        for rng, count in _millions(rows):
            if version == 4:
                octets = [pa.array(one) for one in rng.integers(0, 256, (4, count))]
                parts = [part for octet in octets for part in (".", octet)][1:]
            else:
                groups = map(
                    hexadecimal.take, rng.integers(0, 1 << 16, (3 if networks else 7, count))
                )
                parts = ["2001", *(part for group in groups for part in (":", group))]
                parts += ["::"] * networks
            prefixes = rng.integers(*((28, 33) if version == 4 else (48, 65)), count)
            yield [*parts, "/", pa.array(prefixes)] if networks else parts

    name = f"ipv{version}-{'networks' if networks else 'addresses'}-{rows}.txt"
    return cached(name, lambda path: write_lines(path, "", chunks()))


def times_tsv(rows, pattern):
    """Ranges of up to an hour in 2025. Every pattern spells the same ones."""
    split = min(pattern.find(one) for one in ("%H", "%I") if one in pattern)
    days, clocks = (
        pc.strftime(pa.array(seconds, pa.timestamp("s")), part)
        for seconds, part in (
            (1_735_689_600 + 86400 * np.arange(365), pattern[:split]),
            (1_735_689_600 + np.arange(86400), pattern[split:]),
        )
    )

    def chunks():
        for rng, count in _millions(rows):
            starts = rng.integers(0, 364 * 86400, count)
            ends = starts + np.exp(rng.uniform(0, np.log(3600), count)).astype(np.int64)
            start, end = (
                joined(days.take(one // 86400), clocks.take(one % 86400)) for one in (starts, ends)
            )
            yield "key", pa.array(rng.integers(0, 16, count)), "\t", start, "\t", end

    name = f"times-{rows}-{zlib.crc32(pattern.encode()):08x}.tsv"
    return cached(name, lambda path: write_lines(path, "key\tstart\tend\n", chunks()))


def archives(rows):
    for size in rows, 10 * rows:
        plain = workloads.union_csv(size)
        exact = once(peer("polars_sorted_apart", plain))
        for name, pack in ("gzip", _gzip), ("bgzip", _bgzip):
            path = archive(plain, pack)
            jobs = {"job": ours("union", path, *RANGES), "alone": Job(("benchmarks.unpack", path))}
            job, alone = race(jobs, turns=3).values()
            check(job, exact)
            yield f"{name}, {size / MILLION:g} M rows", job, alone, job.over(alone)


def addresses(rows):
    for name, networks in ("Addresses", False), ("Networks", True):
        jobs = {one: ours("union", address_list(rows, one, networks)) for one in (4, 6)}
        runs = race(jobs, turns=3)
        yield name, runs[6], runs[4], runs[6].over(runs[4])


def times(rows):
    jobs = {
        name: ours(
            "union",
            times_tsv(rows, pattern),
            *RANGES[:-1],
            "--exact",
            *["--time-format", pattern] * told,
        )
        for name, (pattern, told) in TIMES.items()
    }
    runs = race(jobs, turns=3)
    iso = runs["ISO 8601"]
    for name, run in runs.items():
        assert all(run.answers[key]["lower"] == one["lower"] for key, one in iso.answers.items())
        yield name, run, run.over(iso)


def main(rows=10 * MILLION):
    size, taken = f"{rows / MILLION:g} M rows", "Time, peak memory"
    table("Archives", ("Input", taken, "ISA-L alone, on one core", "Ratio"), archives(rows))
    table(f"IPv6, {size}", ("A list of", taken, "The same of IPv4", "Ratio"), addresses(rows))
    table(f"Times, {size}", ("Spelling", taken, "Ratio"), times(rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
