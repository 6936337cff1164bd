"""Which depths of a histogram a table shows."""

from rangef0_beam.io.json_tables import Record

SHOWN_KEYS = 4
SHOWN_DEPTHS = 30


def shown(record: Record) -> list[Record]:
    """All the depths; or, of very many, the lowest ten and an even spread of the rest."""
    bins: list[Record] = record["histogram"]
    if len(bins) <= SHOWN_DEPTHS:
        return bins
    rest, count = bins[10:], SHOWN_DEPTHS - 10
    return bins[:10] + [rest[(len(rest) - 1) * i // (count - 1)] for i in range(count)]
