"""Generates the sample logs in this folder that the examples read. All their content is made up."""

import json
import random
from datetime import datetime, timedelta
from pathlib import Path

HERE = Path(__file__).parent
SERVICES = ["api", "billing", "search", "staging-api"]


def write(name: str, lines: list[str]) -> None:
    (HERE / name).write_text("".join(f"{line}\n" for line in lines))


def outage(rng: random.Random) -> tuple[str, str, str]:
    start = datetime(2026, 3, 1) + timedelta(seconds=rng.randrange(7 * 86400))
    end = start + timedelta(seconds=rng.randrange(60, 4 * 3600))
    return rng.choice(SERVICES), f"{start.isoformat()}Z", f"{end.isoformat()}Z"


def fault_events(rng: random.Random) -> list[str]:
    """Shuffled. One event is repeated, one fault is still open, and one began before the log."""
    events = [("node0", "power", 29.5, "fault_start"), ("node1", "power", 0.25, "fault_end")]
    for node in "node0", "node1", "node2":
        for fault in "disk", "link":
            times = sorted(rng.sample(range(3000), 6))
            kinds = ["fault_start", "fault_end"] * 3
            events += [(node, fault, t / 100, kind) for t, kind in zip(times, kinds, strict=True)]
    events.append(events[2])
    rng.shuffle(events)
    names = "node_id", "fault_type", "event_time", "event_type"
    return [json.dumps(dict(zip(names, event, strict=True))) for event in events]


def outages(rng: random.Random) -> list[str]:
    """The first quarter of 2025. The README's picture shows the last six rows."""
    rows = []
    for service, days, count in ("api", 55, 6), ("db", 88, 9), ("search", 55, 3):
        for _ in range(count):
            start = datetime(2025, 1, 1) + timedelta(minutes=rng.randrange(days * 1440))
            end = start + timedelta(minutes=rng.randrange(10, 600))
            impact = rng.choice(["minor", "minor", "major", "minor"])
            rows.append(f"{service},{start:%Y-%m-%dT%H:%MZ},{end:%Y-%m-%dT%H:%MZ},{impact}")
    return [
        *sorted(rows),
        "api,2025-02-28T04:00Z,2025-03-01T18:00Z,minor",
        "api,2025-03-08T06:00Z,2025-03-09T12:00Z,minor",
        "api,2025-03-08T22:00Z,2025-03-10T02:00Z,major",
        "api,2025-03-15T12:00Z,2025-03-17T08:00Z,minor",
        "api,2025-03-24T09:00Z,2025-03-24T15:30Z,major",
        "api,2025-03-31T04:00Z,,minor",
    ]


def write_uptime(rng: random.Random) -> None:
    write("outages.csv", ["service,began,ended,impact", *outages(rng)])
    planned = [f"2025-{month:02}-15T00:00Z,2025-{month:02}-16T12:00Z" for month in (1, 2, 3)]
    write("maintenance.csv", ["began,ended", *planned])
    days = [datetime(2025, 3, 1) + timedelta(days=n) for n in range(31)]
    hours = [f"{day:%Y-%m-%d}T09:00,{day:%Y-%m-%d}T17:00" for day in days if day.weekday() < 5]
    write("service_hours.csv", ["began,ended", *hours])
    beats = [
        f"{host},2025-03-03T09:{minute:02}:00Z"
        for minute in range(60)
        for host, silent in (("web1", ()), ("web2", range(20, 32)))
        if minute not in silent
    ]
    write("heartbeats.csv", ["host,seen", *beats])


def write_storage(rng: random.Random) -> None:
    trace = []
    for second in sorted(rng.sample(range(3 * 3600), 200)):
        time = datetime(2025, 3, 3, 9) + timedelta(seconds=second)
        sector, size = 8 * int(4000 * rng.random() ** 3), 4096 * rng.randint(1, 16)
        trace.append(
            f"{time.isoformat()}Z,{rng.choice(['sda', 'sdb'])},{rng.choice('RRW')},{sector},{size}"
        )
    write("block_trace.csv", ["time,disk,op,sector,bytes", *trace])
    sizes, requests = [rng.randrange(500, 90_000) for _ in range(40)], []
    for second in sorted(rng.sample(range(3 * 86400), 120)):
        time, page = datetime(2025, 3, 3) + timedelta(seconds=second), int(40 * rng.random() ** 2)
        status, size = (200, sizes[page]) if page < 36 else (404, 150)
        requests.append(
            f"192.0.2.{rng.randrange(1, 60)} - - [{time:%d/%b/%Y:%H:%M:%S} +0000] "
            f'"GET /page{page} HTTP/1.1" {status} {size}'
        )
    write("access.log", requests)


def write_genomes(rng: random.Random) -> None:
    targets = [(chrom, start) for chrom in ("chr1", "chr2") for start in (1000, 3000, 6000)]
    write("targets.bed", [f"{chrom}\t{start}\t{start + 500}" for chrom, start in targets])
    reads = []
    for n in range(120):
        chrom, near = rng.choice(targets)
        start, quality = near + int(rng.gauss(200, 180)), rng.choice([3, 40, 60, 60])
        reads.append(f"{chrom}\t{start}\t{start + 100}\tread{n}\t{quality}\t{rng.choice('+-')}")
    write("reads.bed", reads)
    hits = ["geneA,1,100", "geneA,300,201", "geneA,90,150", "geneB,480,31"]
    write("hits.csv", ["subject,sstart,send", *hits])


def write_networks(rng: random.Random) -> None:
    """Only addresses that are set aside for documentation and for benchmarks."""
    both = ["198.18.0.0/22", "203.0.113.0/25"]
    ours = ["198.18.2.0/23", "198.18.4.0/24", "203.0.113.100-203.0.113.139", "192.0.2.7"]
    write("blocklist.txt", ["# Generated.", *both, *ours])
    write("other_blocklist.txt", ["# Generated.", *both, "198.51.100.0/24"])
    write("allowlist.txt", ["# Generated.", "198.18.1.0/24", "203.0.113.64/26"])
    flows = []
    for second in sorted(rng.sample(range(2 * 86400), 100)):
        time = datetime(2025, 3, 3) + timedelta(seconds=second)
        source = f"{rng.choice(['198.51.100', '203.0.113'])}.{rng.randrange(1, 255, 5)}"
        flows.append(f"{time.isoformat()}Z,{source},{rng.choice([22, 443, 443])}")
    write("connections.csv", ["time,source,port", *flows])


def main() -> None:
    rng = random.Random(0)
    disks = ["nvme0", "nvme1", "sda"]
    reads = [
        f"{rng.choice(disks)},{4096 * rng.randrange(2000)},{4096 * rng.randint(1, 32)}"
        for _ in range(300)
    ]
    write("disk_reads.csv", ["disk,offset,bytes", *reads])
    readings = [
        f"{rng.choice(['east', 'west'])},tenant{rng.randrange(12)},{rng.randrange(100, 9000)}"
        for _ in range(200)
    ]
    write("memory_use.csv", ["region,tenant,megabytes", *readings])
    payments = [
        f"{rng.choice(['books', 'tools'])},pay{i},{rng.randrange(-2000, 20000) / 100:.2f}"
        for i in range(80)
    ]
    write("payments.csv", ["shop,payment,amount", *rng.choices(payments, k=200)])
    probes = [",".join(outage(rng)) for _ in range(40)]
    write("probes.csv", ["service,down,up", *probes, "api,2026-03-02T10:00:00Z,still down"])
    names = "service", "opened", "closed"
    tickets = [json.dumps(dict(zip(names, outage(rng), strict=True))) for _ in range(15)]
    write("tickets.jsonl", [*tickets, '{"service": "api", "opened": "2026-03-03T00:00:00Z"}'])
    write("owners.csv", ["service,team", "api,platform", "billing,payments", "search,discovery"])
    write("fault_events.jsonl", fault_events(random.Random(1)))
    for topic in write_uptime, write_storage, write_genomes, write_networks:
        topic(random.Random(2))


if __name__ == "__main__":
    main()
