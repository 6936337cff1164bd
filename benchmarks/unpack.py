"""Unpacks a gzip file with ISA-L and does nothing else: the floor for a job on that file."""

import sys

from isal import igzip

if __name__ == "__main__":
    with igzip.open(sys.argv[1]) as text:
        buffer = bytearray(1 << 21)
        while text.readinto(buffer):
            pass
