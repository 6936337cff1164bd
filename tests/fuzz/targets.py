"""What is fuzzed. A target makes one input from a random generator, and raises on a finding."""

import random

from tests.fuzz import (
    archives,
    counts,
    documents,
    files,
    folders,
    genomes,
    logs,
    spellings,
    stored,
    values,
)
from tests.fuzz.twins import Refusal

TARGETS = {
    target.__name__: target
    for target in (
        files.delimited,
        files.plain_rows,
        files.text_rows,
        files.json_lines,
        files.access_log,
        genomes.gff,
        genomes.interval_list,
        *folders.TARGETS,
        logs.w3c,
        logs.zeek,
        logs.s3_log,
        logs.elb_log,
        logs.logfmt,
        documents.json_documents,
        documents.sheets,
        documents.workbooks,
        values.numbers,
        values.times,
        spellings.addresses,
        spellings.address_ranges,
        spellings.address_lists,
        spellings.known_times,
        spellings.formatted_times,
        archives.gzip_members,
        stored.sketches,
        stored.parcels,
        stored.stores,
        counts.samplers,
    )
}


def run_case(name, number):
    """Says whether the input was accepted. The name and the number alone decide the input."""
    found = TARGETS[name](random.Random(f"{name}:{number}"))
    return not (found is None or isinstance(found, Refusal))
