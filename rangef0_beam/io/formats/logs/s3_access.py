"""The server access logs of Amazon S3."""

from rangef0_beam.columns.names import Names
from rangef0_beam.io.formats.logs import aws, picks
from rangef0_beam.io.formats.logs.aws import ANY, BRACKETED, NUMBER, QUOTED, VERSION, WORD
from rangef0_beam.io.formats.logs.picks import Pick
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

SHAPE = aws.Shape(
    "an S3 access log",
    rb" [^ ]+ \[\d\d/\w+/\d{4}:\d\d:\d\d:\d\d [-+]\d{4}\] [^ ]+ [^ ]+ [^ ]+ [A-Z][\w.]* ",
    {
        "bucket_owner": ANY,
        "bucket": ANY,
        "time": BRACKETED,
        "remote_ip": ANY,
        "requester": ANY,
        "request_id": ANY,
        "operation": ANY,
        "key": ANY,
        "request_uri": QUOTED,
        "http_status": NUMBER,
        "error_code": WORD,
        "bytes_sent": NUMBER,
        "object_size": NUMBER,
        "total_time": NUMBER,
        "turn_around_time": NUMBER,
        "referer": QUOTED,
        "user_agent": QUOTED,
        "version_id": WORD,
        "host_id": WORD,
        "signature_version": VERSION,
        "cipher_suite": WORD,
        "authentication_type": WORD,
        "host_header": WORD,
        "tls_version": WORD,
        "access_point_arn": WORD,
        "acl_required": WORD,
        "source_region": WORD,
    },
    least=17,
    made={
        "bytes_sent": Pick("bytes_sent", picks.zero_if_missing),  # S3 writes a zero so.
        "request_verb": Pick("request_uri", picks.verb),
        "request_url": Pick("request_uri", picks.url),
    },
)


def recognises(source: Source) -> bool:
    return aws.recognises(source, SHAPE)


def names(source: Source) -> Names:
    return Names(SHAPE.names)


def plan(source: Source) -> Plan:
    lengths = "total_time", "turn_around_time"
    source.question = picks.timed_in_milliseconds(source.question, ("time",), lengths)
    return aws.plan(source, SHAPE)
