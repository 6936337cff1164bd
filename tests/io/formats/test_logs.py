"""W3C, Zeek, S3, load balancer and logfmt logs. Every line here is generated or made up."""

import gzip
import json
import random
from datetime import datetime, timezone
from decimal import Decimal

import numpy as np
import pytest

from rangef0_beam import Dialect, DistinctSample, InputError, ReadLabels, native
from rangef0_beam.io import paths, planning, streams
from rangef0_beam.io.formats.logs import head, load_balancer, s3_access
from rangef0_beam.io.formats.logs.lines import RECORD_LIMIT
from tests.io.reading import notes, read, tallied
from tests.running import answer, answers, command, run

CHANGING = "#Fields: url sc-bytes\n/a 1000\n/b 2000\n#Fields: url cs-bytes sc-bytes\n/c 70 3000\n"
IIS = (
    "#Software: Microsoft Internet Information Services 10.0\r\n#Version: 1.0\r\n"
    "#Date: 2025-01-31 23:30:00\r\n#Fields: date time cs-username cs(User-Agent) time-taken\r\n"
    "2025-01-31 23:30:00 - curl/8 1500\r\n2025-01-31 23:30:01 ann Mozilla/5.0+(X11) 2000\r\n"
)
PREAMBLE = "#separator \\x09\n#set_separator\t,\n#empty_field\t(empty)\n#unset_field\t-\n"
CONN = (
    f"{PREAMBLE}#path\tconn\n#fields\tts\tduration\tservice\n#types\ttime\tinterval\tstring\n"
    "1700000000.0\t2.5\tdns\n1700000001.0\t2.5\t(empty)\n#close\t2023-11-14-22-13-24\n"
)
S3 = {
    "bucket_owner": "79a59df9",
    "bucket": "photos",
    "time": "06/Feb/2019:00:00:38 +0000",
    "remote_ip": "192.0.2.3",
    "requester": "arn:aws:iam::1:user/ann",
    "request_id": "3E57427F3",
    "operation": "REST.GET.OBJECT",
    "key": "2019/a%2520b.jpg",
    "request_uri": "GET /photos/2019/a%20b.jpg HTTP/1.1",
    "http_status": "206",
    "error_code": "-",
    "bytes_sent": "113",
    "object_size": "5000",
    "total_time": "70",
    "turn_around_time": "10",
    "referer": "http://example.com/",
    "user_agent": "S3Console/0.4 (Linux)",
    "version_id": "3HL4kqtJ",
    "host_id": "s9lzHYrF+5/XV=",
    "signature_version": "SigV4",
    "cipher_suite": "ECDHE-RSA-AES128-GCM-SHA256",
    "authentication_type": "AuthHeader",
    "host_header": "photos.s3.us-west-1.amazonaws.com",
    "tls_version": "TLSv1.2",
    "access_point_arn": "arn:aws:s3:us-west-1:1:accesspoint/one",
    "acl_required": "Yes",
    "source_region": "us-east-1",
}
CLASSIC = {
    "time": "2015-05-13T23:39:43.945958Z",
    "elb": "front",
    "client_port": "192.168.131.39:2817",
    "backend_port": "10.0.0.1:80",
    "request_processing_time": "0.000073",
    "backend_processing_time": "0.001048",
    "response_processing_time": "-1",
    "elb_status_code": "504",
    "backend_status_code": "-",
    "received_bytes": "34",
    "sent_bytes": "29",
    "request": "GET http://example.com:80/a HTTP/1.1",
    "user_agent": "curl/7.38.0 (x)",
    "ssl_cipher": "DHE-RSA-AES128-SHA",
    "ssl_protocol": "TLSv1.2",
}
APPLICATION = {
    "type": "h2",
    **{name.replace("backend", "target"): value for name, value in CLASSIC.items()},
    "elb": "app/front/50dc6c495c0c9188",
    "target_group_arn": "arn:aws:elasticloadbalancing:us-east-2:1:targetgroup/web/73e2",
    "trace_id": "Root=1-58337262",
    "domain_name": "example.com",
    "chosen_cert_arn": "session-reused",
    "matched_rule_priority": "1",
    "request_creation_time": "2015-05-13T23:39:41.945958Z",
    "actions_executed": "waf,forward",
    "redirect_url": "https://example.org/",
    "error_reason": "LambdaUnhandled",
    "target_port_list": "10.0.0.1:80 10.0.0.2:80",
    "target_status_code_list": "502 200",
    "classification": "Ambiguous",
    "classification_reason": "BadUri",
    "conn_trace_id": "TID_1234",
    "transformed_host": "m.example.com",
    "transformed_uri": "/b",
    "request_transform_status": "TransformSuccess",
}
NETWORK = {
    "type": "tls",
    "version": "2.0",
    "time": "2020-04-01T08:51:42",
    "elb": "net/front/c6e77e28c25b2234",
    "listener": "g3d4b5e8bb8464cd",
    "client_port": "[2001:db8::7]:51341",
    "destination_port": "10.0.0.9:443",
    "connection_time": "22000",
    "tls_handshake_time": "2",
    "received_bytes": "98",
    "sent_bytes": "246",
    "incoming_tls_alert": "-",
    "chosen_cert_arn": "arn:aws:acm:us-east-2:1:certificate/2a10",
    "chosen_cert_serial": "-",
    "tls_cipher": "ECDHE-RSA-AES128-SHA",
    "tls_protocol_version": "tlsv12",
    "tls_named_group": "x25519",
    "domain_name": "example.com",
    "alpn_fe_protocol": "h2",
    "alpn_be_protocol": "http/1.1",
    "alpn_client_preference_list": '"h2","http/1.1"',
    "tls_connection_creation_time": "2020-04-01T08:51:20",
}
AWS = {"s3": S3, "classic": CLASSIC, "application": APPLICATION, "network": NETWORK}
IN_QUOTES = {"request_uri", "referer", "user_agent", "request", *list(APPLICATION)[17:]}
IN_QUOTES -= {"matched_rule_priority", "request_creation_time", "conn_trace_id"}


def aws_line(record, count=None, **changed):
    def written(name, value):
        if record is S3 and name == "time":
            return f"[{value}]"
        return f'"{value}"' if name in IN_QUOTES and record is not NETWORK else value

    return " ".join([written(*pair) for pair in (record | changed).items()][:count]) + "\n"


def cells(path, *names, **options):
    """The text of these columns in each row. No row may be bad."""
    found = read(path, label=list(names), **options)
    assert found.reasons == []
    return [tuple(one.values()) if isinstance(one, dict) else one for (one,) in found.rows]


def moment(*parts):
    return int(datetime(*parts, tzinfo=timezone.utc).timestamp()) * 10**9


@pytest.mark.usefixtures("engine")
class TestW3c:
    def test_fields_may_change(self, write):
        log = write(CHANGING, "u_ex.log")
        assert answer("max-dominance", log, "--label", "url", "--value", "sc-bytes") == 6000
        found = read(log, label="url", value="cs-bytes")
        assert (found.rows, found.skipped) == ([("/c", 70)], 2)
        assert [(row.line, row.reason) for row in found.bad] == [(n, "is missing") for n in (2, 3)]

    def test_tabs_keep_spaces_and_empty_fields(self, write):
        log = write('#Version: 1.0\n#Fields: a b c\nx y\t\t1\n"q ""r"""\tz \t2\t\nu v\t3\n')
        found = read(log, label=["a", "b"], value="c")
        assert found.rows == [({"1": "x y", "2": ""}, 1), ({"1": 'q "r"', "2": "z"}, 2)]
        assert [row.reason for row in found.bad] == ["has the wrong number of fields: 2, not 3"]

    def test_quotes_and_runs_of_blanks(self, write):
        log = write('#Fields: a b\n"x y"  1 \n"say ""hi""" 2\n"><b> 3\n"4 5"\n z\t 6\n"" 7\n')
        assert cells(log, "a") == ["x y", 'say "hi"', '"><b>', '"4', "z", ""]
        assert cells(write('#Fields: a b\n"x" 1\n'), "a", dialect=Dialect(quotes=False)) == ['"x"']

    @pytest.mark.parametrize("gap", " \t")
    @pytest.mark.parametrize("above", [0, 9357, 20_000])
    def test_a_quoted_field_may_span_lines(self, write, gap, above):
        rows = ["/a x 1"] * above + ['/b "one\n#Fields:|two\nthree" 20', "/c y 300"]
        text = "\n".join(["#Fields: url note n", *(row.replace(" ", gap) for row in rows), ""])
        log = write(text)
        found = read(log, label="url", value="n")
        assert (found.rows[above:], found.bad) == ([("/b", 20), ("/c", 300)], [])
        assert read(log, label="url", value="n", split_size=len(text) // 4).rows == found.rows

    @pytest.mark.parametrize("start", ['/b "x', '#Remark: "x'])
    def test_a_stray_quote_hides_no_row(self, write, start):
        above = "/a x 1\n" * 20_000
        log = write(f'#Fields: url note n\n{above}{start} 2\n/c y"z 3\n')
        assert ["--no-quotes" in one for one in read(log, label="url").reasons] == [True]
        iis = write(f"#Software: Microsoft Internet Information Services\n{log.read_text()}")
        assert read(iis, label="url").rows[-1] == ("/c",)

    @pytest.mark.parametrize("row", ["/a x 5", "/a\tx\t5", "/a x\t5"])
    def test_names_may_have_both_tabs_and_spaces_between_them(self, write, row):
        assert read(write(f"#Fields: url y\tn\n{row}\n"), label="url", value="n").rows == [
            ("/a", 5)
        ]

    def test_names_between_tabs_may_hold_spaces(self, write):
        log = write("#Fields: url\tuser name\tn\n/a\tann\t5\n")
        assert read(log, label="user name", value="n").rows == [("ann", 5)]
        assert read(log, label="url", value="n").rows == [("/a", 5)]

    @pytest.mark.parametrize("split_size", [None, 40])
    def test_times_of_day_take_the_date_of_the_directive_above(self, write, split_size):
        log = write(
            "#Version: 1.0\n#Date: 12-Jan-1996 00:00:00\n#Fields: time n\n00:34:23 5\n"
            "#Date: 1996-01-13 00:00:00\n00:34:23 5\n 00:00:01 5\n"
        )
        days = [datetime(1996, 1, 12, 0, 34, 23), datetime(1996, 1, 13, 0, 34, 23)]
        seconds = [(one - datetime(1970, 1, 1)).total_seconds() for one in days]
        rows = read(log, "time", length="n", split_size=split_size).rows
        assert [low / 10**9 for low, _ in rows] == [*seconds, seconds[1] - 2062]
        assert list(notes(log, "time", length="n")) == ["dates from directives", "time is an end"]

    def test_a_dash_is_missing(self, write):
        log = write("#Fields: user bytes\nann 5\n- 7\nbob -\n")
        (reason,) = read(log, label="user", value="bytes").reasons
        assert reason.endswith("'-' is missing: leave such rows out with --where 'bytes!=-'")
        assert "--where 'user!=-'" in notes(log, label="user")["missing label"]
        rows, bad, tally = tallied(log, label="user", value="bytes", where=["user!=-", "bytes!=-"])
        assert (rows, bad, list(tally.notes)) == ([("ann", 5)], [], [])

    @pytest.mark.parametrize("start", ["time", ["date", "time"]])
    @pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo"])
    def test_iis_has_a_date_a_time_in_utc_and_milliseconds(self, write, start, zone):
        options = {"where": "time-taken<2000", "dialect": Dialect(timezone=zone)}
        low = moment(2025, 1, 31, 23, 30)
        rows = tallied(write(IIS), start, length="time-taken", **options)[0]
        assert rows == [(low, low + 1_500_000_000 - 1)]

    def test_a_format_may_describe_the_time_of_day_alone(self, write):
        found = read(write(IIS), "time", "time", dialect=Dialect(time_format="%H:%M:%S"))
        assert found.rows[0][0] == moment(1900, 1, 1, 23, 30)

    def test_other_servers_have_seconds_and_may_say_that_times_are_local(self, write):
        log = write("#Time Format: Local\n#Fields: date time time-taken\n2025-01-31 09:00:00 2\n")
        found = read(log, "time", length="time-taken", dialect=Dialect(timezone="Asia/Tokyo"))
        assert found.rows == [(moment(2025, 1, 31), moment(2025, 1, 31, 0, 0, 2) - 1)]

    def test_a_title_is_skipped_but_rows_without_names_are_bad(self, write):
        assert read(write(f"Exported from the server\n{CHANGING}"), label="url").skipped == 3
        (bad,) = read(write(f"/z 500\n{CHANGING}"), label="url").bad
        assert (bad.line, bad.reason) == (1, "has no #Fields line above it")

    def test_a_name_that_is_there_twice_is_refused_at_its_line(self, write):
        with pytest.raises(InputError, match=r"line 3: .* both called 'a'"):
            read(write("#Fields: a b\n1 2\n#Fields: a a\n3 4\n"), label="a")


@pytest.mark.usefixtures("engine")
class TestZeek:
    def test_times_are_seconds_since_1970(self, write):
        assert answer("union", write(CONN), "--start", "ts", "--length", "duration") == Decimal(
            "3.5"
        )
        late = tallied(write(CONN), label="service", where="ts<2023-11-14T22:13:21Z")
        assert late[:2] == ([("dns",)], [])

    def test_other_numbers_stay_plain(self, write):
        log = write(
            f"{PREAMBLE}#fields\tts\ta\tb\n#types\ttime\tport\tport\n1700000000.5\t80\t89\n"
        )
        assert read(log, "a", "b").rows == [(80, 89)]
        (line,) = answers(
            "union", log, "--start", "a", "--end", "b", "--time", "ts", "--window=day"
        )
        assert line["value"] == 10

    def test_times_that_were_spelled_out_are_read_so(self, write):
        log = write(CONN.replace("1700000000.0", "2023-11-14T22:13:20+0000").split("17000")[0])
        assert read(log, "ts", length="duration").rows[0][0] == 1700000000 * 10**9

    @pytest.mark.parametrize("separator", ["|", "<>"])
    def test_each_file_of_several_has_its_own_marks(self, write, separator):
        spelled = "".join(f"\\x{ord(one):02x}" for one in separator)
        own = "#unset_field|NULL\n#empty_field|NONE\n#fields|n|service\n1|NULL\n2|NONE\n3|-\n"
        plain = '#separator \\x09\n#fields\tservice\nNULL\n-\n"a b\n'
        log = write(f"{CONN}#separator {spelled}\n{own.replace('|', separator)}{plain}")
        assert cells(log, "service") == ["dns", "", "-", "", "\\x2d", "NULL", "-", '"a b']

    def test_a_connection_without_a_duration_is_bad_or_open(self, write):
        log = write(f"{CONN}1700000009.0\t-\tssh\n")
        (reason,) = read(log, "ts", length="duration").reasons
        assert "--open-until, or leave such rows out with --where 'duration!=-'" in reason
        options = "--start", "ts", "--length", "duration", "--open-until", "2023-11-14T22:13:30Z"
        assert answer("union", log, *options) == Decimal("4.5")


def joined_logs(rng, zeek):
    """Files with fields of their own, end to end, and the (url, bytes) of all their rows."""
    text, rows = "", []
    for _ in range(6):
        names = rng.sample(["url", "bytes", "a", "b"], 4)
        gap, end = rng.choice("\t|" if zeek else " "), rng.choice(["\n", "\r\n", "\r"])
        top = f"#separator \\x{ord(gap):02x}{end}#fields" if zeek else "#Fields:"
        text += rng.choice(["", "\ufeff"]) + gap.join([top, *names]) + end
        for _ in range(rng.choice([0, 1, 12])):
            row = {
                "url": f"/{rng.randrange(99)}#Fields:",
                "bytes": rng.randrange(99),
                "a": 1,
                "b": 2,
            }
            text += gap.join(str(row[name]) for name in names) + end
            rows.append((row["url"], row["bytes"]))
    return text.encode(), rows


@pytest.mark.parametrize("zeek", [False, True])
def test_any_split_or_archive_reads_rows_by_the_names_above_them(write, zeek):
    data, expected = joined_logs(random.Random(3), zeek)
    log, whole = write(data), read(write(gzip.compress(data), "log.gz"), label="url", value="bytes")
    assert whole.rows == expected
    for size in None, 7, 61, 300:
        assert read(log, label="url", value="bytes", split_size=size) == whole


def test_names_hold_from_block_to_block(write):
    filler = f"{'x' * 1000} 1\n" * (streams.CHUNK // 400)
    log = write(f"#Fields: n url\n5 /a\n#Fields: url n\n{filler}/b 7\n")
    for size in 10**9, streams.CHUNK:
        found = tallied(log, label="url", value="n", where="n>1", split_size=size)
        assert found[:2] == ([("/a", 5), ("/b", 7)], [])


@pytest.mark.usefixtures("engine")
class TestAws:
    @pytest.mark.parametrize("kind", AWS)
    def test_every_field_goes_by_its_name_and_new_ones_are_ignored(self, write, kind):
        line = aws_line(record := AWS[kind])
        log = write(line + line.replace("\n", ' new "and newer" \r\n'))
        assert cells(log, *record) == [tuple(record.values())] * 2

    @pytest.mark.parametrize(
        ("kind", "count"), [("s3", 18), ("classic", 12), ("application", 18), ("network", 18)]
    )
    def test_older_lines_have_fewer_fields(self, write, kind, count):
        record = AWS[kind]
        log, (kept, lost) = write(aws_line(record, count)), list(record)[count - 1 : count + 1]
        assert cells(log, kept) == [record[kept]]
        assert [row.reason for row in read(log, label=lost).bad] == ["is missing"]

    @pytest.mark.parametrize(
        "text", ['"x"', 'a "b" c', 'a" 200 b', 'a\\" b', "a\\", 'a "b" c d e "f', ""]
    )
    @pytest.mark.parametrize("kind", ["s3", "classic", "application"])
    def test_bare_quotes_shift_nothing(self, write, kind, text):
        record = AWS[kind]
        changed = {
            name: text for name in ("request_uri", "request", "user_agent") if name in record
        }
        log = write(aws_line(record) + aws_line(record, **changed))
        assert cells(log, *record)[1] == tuple((record | changed).values())

    @pytest.mark.parametrize("kind", AWS)
    def test_lines_that_are_cut_off_or_run_together_are_bad(self, write, kind):
        line = aws_line(AWS[kind])
        found = read(write(f"{line}{line[:140]}\n{line[:-1]}{line}\n{line}"), label="time")
        assert (len(found.rows), found.skipped, [row.line for row in found.bad]) == (2, 1, [2, 3])
        assert "cut off" in found.reasons[0]
        assert "two records" in found.reasons[1]

    def test_s3_writes_no_bytes_as_a_dash_and_copies_without_quotes(self, write):
        copy = (
            "o b [06/Feb/2019:00:00:38 +0000] - - 1 REST.COPY.OBJECT_GET k - 200 - - 48 - - - - -"
        )
        log = write(f"{aws_line(S3)}{copy}\n")
        assert read(log, label="key", value="bytes_sent").rows == [(S3["key"], 113), ("k", 0)]
        assert cells(log, "request_verb", "request_url") == [
            ("GET", "/photos/2019/a%20b.jpg"),
            ("-", "-"),
        ]

    def test_s3_names_its_months(self, write):
        days = [datetime(2024, month, 29, 1, 2, 3, tzinfo=timezone.utc) for month in range(1, 13)]
        texts = [f"{day:%d/%b/%Y:%H:%M:%S %z}" for day in days] + ["29/anF/2024:01:02:03 +0000"]
        found = read(write("".join(aws_line(S3, time=text) for text in texts)), "time", "time")
        assert [low for low, _ in found.rows] == [int(day.timestamp()) * 10**9 for day in days]
        assert [row.line for row in found.bad] == [13]

    def test_parts_of_fields(self, write):
        tcp = aws_line(CLASSIC, request="- - - ", backend_port="-", client_port="2001:db8::1:80")
        assert cells(write(aws_line(CLASSIC) + tcp), "client_ip", "backend_ip", "request_url") == [
            ("192.168.131.39", "10.0.0.1", "http://example.com:80/a"),
            ("2001:db8::1", "-", "-"),
        ]
        assert cells(write(aws_line(NETWORK)), "client_ip") == ["2001:db8::7"]

    def test_lengths_are_in_their_units_and_times_in_utc(self, write):
        low = moment(2019, 2, 6, 0, 0, 38)
        log = write(aws_line(S3) + aws_line(S3, total_time="0.5"))
        assert read(log, "time", length="total_time").rows == [
            (low, low + nanoseconds - 1) for nanoseconds in (70_000_000, 500_000)
        ]
        start, tokyo = "tls_connection_creation_time", Dialect(timezone="Asia/Tokyo")
        span = [(moment(2020, 4, 1, 8, 51, 20), moment(2020, 4, 1, 8, 51, 42) - 1)]
        log = write(aws_line(NETWORK))
        assert read(log, start, length="connection_time", dialect=tokyo).rows == span
        assert read(log, start, "time", dialect=tokyo).rows == span


@pytest.mark.usefixtures("engine")
class TestLogfmt:
    def test_pairs_come_in_any_order(self, write):
        log = write('t=1 pod=a\npod=b msg="x y=z pod=c" t=2\n')
        assert answer("distinct", log, "--label", "pod") == 2

    def test_values_are_unescaped_as_json_does_it(self, write):
        texts = ["", "a b", 'say "hi"', "a\\", "two\nlines\t", "é\x01", "😀", "k=v"]
        lines = [
            f"n=1 v={json.dumps(one, ensure_ascii=flag)}\n" for one in texts for flag in (0, 1)
        ]
        assert cells(write("".join(lines)), "v") == [one for one in texts for _ in range(2)]

    def test_loose_writers(self, write):
        lines = [
            "v=/a?b=c",
            "v= n=1",
            "v=it's\"",
            'v="C:\\Data\\xc3\\xa9"',
            '"v"=q',
            'v v=1 "a v=2"',
        ]
        log = write("".join(f"n=0\t{line}\n" for line in lines))
        assert cells(log, "v") == ["/a?b=c", "", "it's\"", "C:\\Dataé", "q", "1"]

    def test_lengths_as_go_writes_them(self, write):
        lengths = {
            "1.5ms": 1_500_000,
            "250µs": 250_000,
            "7us": 7000,
            "9ns": 9,
            "1m2.5s": 625 * 10**8,
        }
        log = write("".join(f"t=1970-01-01T00:00:00Z d={one}\n" for one in [*lengths, "0.5ns"]))
        found = read(log, "t", length="d")
        assert found.rows == [(0, length - 1) for length in lengths.values()]
        assert [row.reason for row in found.bad] == ["is finer than a nanosecond"]

    def test_bad_lines(self, write):
        log = write('a=1\na=2\n\n# note\nb=3\npanic: oh no\na="cut\n')
        found = read(log, label="a")
        assert (len(found.rows), found.skipped) == (2, 2)
        assert [(row.line, row.reason) for row in found.bad] == [
            (5, "is missing"),
            (6, "has no key=value pair"),
            (7, "has a quote that is not closed at the end of its value"),
        ]

    def test_the_last_of_a_repeated_key_is_taken_and_noted(self, write):
        assert notes(write("a=1 a=1 b=1 b=2\n"), label="a") == {}
        assert cells(log := write("a=1 a=2\n"), "a") == ["2"]
        assert "line 1: 'a=1 a=2' has several values for a" in notes(log, label="a")["repeated key"]


@pytest.mark.parametrize(
    ("early", "late"), [("a={}\n", "late=7\n"), ("#Fields: a\n{}\n", "#Fields: late\n7\n")]
)
def test_a_field_may_first_occur_after_the_head_but_not_too_far(write, monkeypatch, early, late):
    filler = early.format("x" * 5000) * 30
    assert tallied(write(filler + late), label="late", where="late!=")[:2] == ([("7",)], [])
    monkeypatch.setattr(head, "NAMING_BYTES", 1)
    with pytest.raises(InputError, match="there is no column 'late'; the columns are 'a'"):
        read(write(filler * 30 + late), label="late")


SAMPLES = {
    "w3c": (CHANGING, "url", ["url", "sc-bytes", "cs-bytes"]),
    "zeek": (CONN, "service", ["ts", "duration", "service"]),
    "s3-log": (aws_line(S3), "key", [*S3, "request_verb", "request_url"]),
    "elb-log": (aws_line(NETWORK), "elb", [*NETWORK, "client_ip", "destination_ip"]),
    "logfmt": ("t=1 pod=a\npod=b msg=hi\n", "pod", ["t", "pod", "msg"]),
}


@pytest.mark.parametrize("name", SAMPLES)
class TestEachFormat:
    def test_errors_list_the_columns(self, write, name):
        text, column, names = SAMPLES[name]
        log, listed = write(text), f"the columns are {', '.join(map(repr, names))}"
        assert listed in command("distinct", log, "--label", "nothing").err
        assert listed in command("union", log).err
        assert planning.column_names(*paths.find([str(log)]), Dialect()) == names
        assert read(log, label=column.upper()).rows

    def test_saved_in_other_ways(self, write, name):
        text, column, _ = SAMPLES[name]
        plain = read(write(text), label=column)
        assert plain.rows
        for data in (
            text.replace("\n", "\r\n").encode("utf-16"),
            text.rstrip().encode("utf-8-sig"),
            gzip.compress(text[:30].encode()) + gzip.compress(text[30:].encode()),
        ):
            assert read(write(data, "other"), label=column) == plain
        assert read(write(text), label=column, dialect=Dialect(format=name)) == plain

    def test_a_file_without_rows_is_empty(self, write, name):
        found = read(write("#Version: 1.0\n"), label="key", dialect=Dialect(format=name))
        assert found == ([], [], 1)

    @pytest.mark.usefixtures("engine")
    def test_a_record_past_the_limit_is_bad(self, write, name):
        text, column, _ = SAMPLES[name]
        row = [line for line in text.splitlines() if line[0] != "#"][-1]
        log = write(f"{text * 3}{row}{'0' * (RECORD_LIMIT + 1 - len(row))}\n")
        reasons = [row.reason for row in read(log, label=column).bad]
        assert reasons == ["is longer than the limit of 1 MiB"] * (name != "w3c")


@pytest.mark.parametrize(("count", "limit"), [(RECORD_LIMIT, "1 MiB"), (4097, "4,096 fields")])
def test_a_directive_past_a_limit_is_an_error(write, count, limit):
    with pytest.raises(InputError, match=f"line 6: .* the limit of {limit}"):
        read(write(f"{CHANGING}#Fields: {'a ' * count}\n"), label="url")


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        (aws_line(S3), 9, [S3["key"]]),  # The time is two columns.
        (aws_line(CLASSIC), 12, [CLASSIC["request"]]),
        (CONN + "1\t2\t(empty)\n" * 9, 3, ["dns", *["(empty)"] * 10]),
        ("t=1 pod=a\nt=2 pod=b\n", 2, ["pod=a", "pod=b"]),
        ("url,n\nurl=a,1\nurl=b,2\n", "url", ["url=a", "url=b"]),
        ('#Fields: when,who\n1,"a, b"\n', "who", ["a, b"]),
        ("#Fields: user count\nwho,n\na,1\n", "who", ["a"]),
        ("who n\na 1\n#Fields: are above\nb 2\n", "who", ["a", "b"]),
        (
            " ".join(NETWORK).replace("elb", "name") + "\n" + aws_line(NETWORK),
            "name",
            [NETWORK["elb"]],
        ),
    ],
)
def test_tables_and_columns_by_number_are_still_delimited_text(write, text, column, expected):
    rows, bad, tally = tallied(write(text, "a.log"), label=column)
    assert ([label for (label,) in rows], bad) == (expected, [])
    assert "text separated by" in next(iter(tally.ways))


def test_numbers_among_names_count_fields_only_where_those_are_listed(write):
    assert cells(write(CHANGING), "url", 2) == [("/a", "1000"), ("/b", "2000"), ("/c", "70")]
    with pytest.raises(InputError, match="go by name, so there is no column 9"):
        read(write(aws_line(S3)), label=9, value="bytes_sent")


@pytest.mark.long
def test_a_pipeline_reads_them(write):
    logs = [
        (write(CHANGING, "a.log"), "url", "sc-bytes"),
        (write(aws_line(S3), "b.log"), "request_url", "object_size"),
        (write("pod=a n=4\nn=5 pod=b\n", "c.log"), "pod", "n"),
    ]
    found = run(
        lambda p: tuple(
            p
            | f"Read {label}" >> ReadLabels(log, label=label, value=value)
            | label >> DistinctSample.Globally().without_defaults()
            for log, label, value in logs
        )
    )
    assert [sample.sum("max").value for (sample,) in found] == [6000, 5000, 9]


@pytest.mark.usefixtures("compiled")
class TestKernels:
    @staticmethod
    def lines(text):
        return np.array([0, len(text)], np.int32), np.frombuffer(text.encode(), np.uint8), 10**6

    def test_they_take_the_usual_lines_themselves(self):
        rows = native.log_rows
        found = [
            rows.w3c(*self.lines('a "b c" d \r\n'), 3, [1], False, True),
            rows.w3c(*self.lines("a\tb c\td\n"), 3, [1], True, True),
            rows.zeek(*self.lines("a\tb c\n"), 2, [1], ord("\t"), b"-", b"(empty)"),
            rows.logfmt(*self.lines('m="\\"" k="b c"\n'), [b"k"]),
        ]
        assert [columns[0][1] for columns, _ in found] == [b"b c"] * 4
        shapes = s3_access.SHAPE, load_balancer.CLASSIC, load_balancer.APPLICATION
        for shape, record in zip(shapes, AWS.values(), strict=False):
            line, kinds = aws_line(record, user_agent='a "b" c'), "".join(shape.kinds.values())
            wanted = [list(record).index("user_agent")]
            columns, _ = rows.aws(*self.lines(line), kinds.encode(), shape.least, 0, wanted)
            assert columns[0][1] == b'a "b" c'

    def test_they_refuse_what_they_could_not_read_safely(self):
        rows, (_, data, limit) = native.log_rows, (line := self.lines("a b\n"))
        for fault, call in {
            "pass the end": lambda: rows.logfmt(np.array([0, 9], np.int32), data, limit, [b"a"]),
            "out of order": lambda: rows.logfmt(np.array([2, 1], np.int32), data, limit, [b"a"]),
            "at least one field": lambda: rows.w3c(*line, 0, [], False, True),
            "no such field": lambda: rows.aws(*line, b"aa", 1, 0, [2]),
            "no such kind": lambda: rows.aws(*line, b"a?", 1, 0, [0]),
            "without quotes": lambda: rows.aws(*line, b"", 1, 0, []),
        }.items():
            with pytest.raises(ValueError, match=fault):
                call()


def test_the_time_of_a_w3c_log_is_the_end_of_a_request(write):
    job = "union", write(IIS, "u.log"), "--length", "time-taken"
    assert answer(*job, "--end", "time") == Decimal("2.5")
    assert "pass --end time" not in command(*job, "--end", "time").out
    assert "pass --end time" in command(*job, "--start", "time").out
    refused = command(*job, "--end", "time", "--where", "time>2025-01-01")
    assert refused.status == 1
    assert "pass --time time with --from" in refused.err
