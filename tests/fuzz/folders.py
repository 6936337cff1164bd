"""Folders that are columns, damaged zip archives, and damaged logs of Delta tables."""

import io
import json
import tempfile
import zipfile
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

import pyarrow as pa
import pyarrow.parquet as pq

from rangef0_beam.io import paths
from tests.fuzz.mutations import mutated
from tests.fuzz.twins import Refusal, outcome
from tests.io.reading import tallied

_VALUES = ["a", "a/b", "50%", "%2F", "é =", " x", "7", "07", "1.5", "-3", "2025-01-01", "NA"]
_CONDITIONS = ["k=a", "k!=7", "k>2", "k<=1.5", "k~^.$", "k>=2025-01-01", "k="]
_ZIP_TOKENS = [b"PK\x01\x02", b"PK\x03\x04", b"PK\x05\x06", b"\xff" * 4, bytes(4), b"/", b"\x0e"]
_LOG_TOKENS = [b"null", b"-1", b'"', b"{", b"\n", b"%", b"../", b"\\u0000", b"9" * 20, b"\xff"]


def partitions(rng):
    """A value in a folder's name must count as it does in a column."""
    value, where = rng.choice(_VALUES), rng.choice([None, *_CONDITIONS])
    role = rng.choice([{}, {"key": "k"}, {"label": "k"}, {"weight": "k"}])

    def work(name, text):
        (path := Path(folder) / name).parent.mkdir()
        path.write_text(text, "utf-8")
        rows, bad, _ = tallied(path, "a", "b", where=where, **role)
        return rows, [(row.column, row.text, row.reason) for row in bad]

    with tempfile.TemporaryDirectory() as folder:
        ours = outcome(lambda: work(f"k={quote(value, safe='')}/p.csv", "a,b\n0,9\n"))
        plain = outcome(lambda: work("t/p.csv", f"a,b,k\n0,9,{value}\n"))
    assert ours == plain, (value, where, role)
    return ours


def zips(rng):
    """Damage is refused, or leaves each member that is still found with its own content."""
    contents = [b"%d,9\n" % number * rng.choice([0, 1, 500]) for number in range(3)]
    with zipfile.ZipFile(sink := io.BytesIO(), "w", rng.choice([0, 8, 8, 12, 14])) as archive:
        for number, content in enumerate(contents):
            with archive.open(f"d/{number}.csv", "w", force_zip64=rng.random() < 0.2) as member:
                member.write(content)
    data = mutated(rng, sink.getvalue(), _ZIP_TOKENS, 2) if rng.random() < 0.9 else sink.getvalue()

    def work():
        found = [file for file in paths.find([str(path)]) if file.path != str(path)]
        for file in found:
            with paths.open_bytes(file) as raw:
                assert raw.read() in contents, data
        return found

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "x.zip").write_bytes(data)
        return outcome(work)


def delta(rng):
    """A damaged log is refused, or lists only files that the table has."""
    fields = [{"name": name, "type": "long", "nullable": True, "metadata": {}} for name in "abk"]
    about = {"id": "t", "format": {"provider": "parquet", "options": {}}, "configuration": {}}
    about["schemaString"] = json.dumps({"type": "struct", "fields": fields})
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(pa.table({"a": [0], "b": [9]}), data := Path(folder) / "p.parquet")
        added = {"path": data.name, "size": data.stat().st_size, "partitionValues": {"k": "7"}}
        actions = [
            {"protocol": {"minReaderVersion": 1, "minWriterVersion": 2}},
            {"metaData": about | {"partitionColumns": ["k"]}},
            {"add": added | {"modificationTime": 0, "dataChange": True}},
        ]
        text = "\n".join(map(json.dumps, actions)).encode()
        (log := Path(folder) / "_delta_log").mkdir()
        text = mutated(rng, text, _LOG_TOKENS, 2) if rng.random() < 0.8 else text
        (log / f"{0:020}.json").write_bytes(text)
        found = outcome(lambda: tallied(folder, "a", "b", key="k")[0])
    assert isinstance(found, Refusal) or [row[1:] for row in found] in ([], [(0, 9)]), text
    return found


TARGETS = [partitions, zips, *[delta] * bool(find_spec("deltalake"))]
