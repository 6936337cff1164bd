"""The access logs of AWS's application, classic and network load balancers."""

from dataclasses import replace

from rangef0_beam.columns.names import Names
from rangef0_beam.errors import InputError
from rangef0_beam.io.formats.logs import aws, picks
from rangef0_beam.io.formats.logs.aws import ANY, NUMBER, QUOTED, VERSION, WORD
from rangef0_beam.io.formats.logs.picks import Pick
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

_TIME = rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[.\d]*Z?"
_NETWORK_TIMES = "time", "tls_connection_creation_time"


def _exchange(server: str) -> dict[str, str]:
    """The fields that the first two kinds share. They have different words for the server."""
    return {
        "time": ANY,
        "elb": ANY,
        "client_port": ANY,
        f"{server}_port": ANY,
        "request_processing_time": NUMBER,
        f"{server}_processing_time": NUMBER,
        "response_processing_time": NUMBER,
        "elb_status_code": NUMBER,
        f"{server}_status_code": NUMBER,
        "received_bytes": NUMBER,
        "sent_bytes": NUMBER,
        "request": QUOTED,
        "user_agent": QUOTED,
        "ssl_cipher": WORD,
        "ssl_protocol": VERSION,
    }


def _addresses(server: str) -> dict[str, Pick]:
    return {f"{end}_ip": Pick(f"{end}_port", picks.address) for end in ("client", server)}


_REQUESTS = {
    "request_verb": Pick("request", picks.verb),
    "request_url": Pick("request", picks.url),
    "timestamp": Pick("time"),  # AWS's earlier name for it.
}

APPLICATION = aws.Shape(
    "an application load balancer's log",
    rb" %b app/[^ ]+ [^ ]+ [^ ]+ [-.\d]+ " % _TIME,
    {
        "type": ANY,
        **_exchange("target"),
        "target_group_arn": WORD,
        "trace_id": QUOTED,
        "domain_name": QUOTED,
        "chosen_cert_arn": QUOTED,
        "matched_rule_priority": NUMBER,
        "request_creation_time": WORD,
        "actions_executed": QUOTED,
        "redirect_url": QUOTED,
        "error_reason": QUOTED,
        "target_port_list": QUOTED,
        "target_status_code_list": QUOTED,
        "classification": QUOTED,
        "classification_reason": QUOTED,
        "conn_trace_id": WORD,
        "transformed_host": QUOTED,
        "transformed_uri": QUOTED,
        "request_transform_status": QUOTED,
    },
    least=17,
    made=_addresses("target") | _REQUESTS,
)

CLASSIC = aws.Shape(
    "a classic load balancer's log",
    rb'%b [^ ]+ [^ ]+:\d+ [^ ]+(?: [-.\d]+){7} "' % _TIME,
    _exchange("backend"),
    least=12,
    made=_addresses("backend") | _REQUESTS,
)

NETWORK = aws.Shape(
    "a network load balancer's log",
    rb" \d\.\d %b net/" % _TIME,
    {
        **dict.fromkeys(("type", "version", "time", "elb", "listener"), ANY),
        **dict.fromkeys(("client_port", "destination_port"), ANY),
        **dict.fromkeys(("connection_time", "tls_handshake_time"), NUMBER),
        **dict.fromkeys(("received_bytes", "sent_bytes"), NUMBER),
        **dict.fromkeys(("incoming_tls_alert", "chosen_cert_arn", "chosen_cert_serial"), ANY),
        **dict.fromkeys(("tls_cipher", "tls_protocol_version", "tls_named_group"), ANY),
        **dict.fromkeys(("domain_name", "alpn_fe_protocol", "alpn_be_protocol"), ANY),
        **dict.fromkeys(("alpn_client_preference_list", "tls_connection_creation_time"), ANY),
    },
    least=18,
    made=_addresses("destination"),
)

_SHAPES = APPLICATION, CLASSIC, NETWORK


def recognises(source: Source) -> bool:
    return any(aws.recognises(source, shape) for shape in _SHAPES)


def names(source: Source) -> Names:
    return Names(_shape(source).names if source.lines else ())


def _shape(source: Source) -> aws.Shape:
    shape = max(_SHAPES, key=lambda one: sum(map(one.opens, source.lines)))
    if not any(map(shape.opens, source.lines)):
        raise InputError("its first lines are of no application, classic or network load balancer")
    return shape


def plan(source: Source) -> Plan:
    if not source.lines:
        return Plan(skipped=len(source.head.records))
    shape = _shape(source)
    if shape is NETWORK:
        lengths = "connection_time", "tls_handshake_time"
        source.question = picks.timed_in_milliseconds(source.question, _NETWORK_TIMES, lengths)
        if picks.would_be_local(source.dialect):
            zoned = {name: Pick(name, picks.in_utc) for name in _NETWORK_TIMES}
            shape = replace(shape, made=shape.made | zoned)
    planned = aws.plan(source, shape)
    if shape is not CLASSIC:  # That one gives the time at which a request came.
        noted = picks.notes_on_direction(source.question, source.file.path)
        planned.notes = [*planned.notes, *noted]
    return planned
