"""From positions back to the input's own terms: as text, as typed columns, or as Python values."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from ipaddress import IPv4Address, IPv6Address
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam.columns import times
from rangef0_beam.columns.addresses import IPV4_SIZE
from rangef0_beam.columns.cells import Integers, narrowed
from rangef0_beam.columns.kinds import ADDRESSES, DAYS, NUMBERS, SECONDS
from rangef0_beam.errors import InputError
from rangef0_beam.sketches.arrays import array_of, int64_array

_DAY = 86400
# The days that Python reaches. A zone, or a half-open end, may lie one day past them.
_FIRST_DAY, _LAST_DAY = ((day - times.EPOCH.date()).days for day in (date.min, date.max))


@dataclass(frozen=True)
class Terms:
    kind: str = NUMBERS
    decimals: int = 0
    half_open: bool = False
    timezone: str = "UTC"

    def describe(self) -> str:
        if self.half_open:
            return "half-open, [start, end): the end does not count"
        return "closed, [start, end]: both ends count"

    def ends(self, highs: Integers) -> Integers:
        """The ends that are listed for these last positions."""
        if not self.half_open or not len(highs):
            return highs
        if self.kind == ADDRESSES and ((highs == -1).any() or int(highs.max()) == 2**128 - 1):
            raise InputError("a range takes in the last address, so it has no half-open end")
        ends: Integers = (highs.astype(object) if int(highs.max()) == 2**63 - 1 else highs) + 1
        return ends

    def texts(self, positions: Integers) -> pa.Array:
        """Times are in ISO 8601, with their offset.

        >>> Terms(SECONDS, timezone="Asia/Kolkata").texts(np.array([1_500_000_000])).to_pylist()
        ['1970-01-01T05:30:01.5+05:30']
        """
        if self.kind == SECONDS:
            return _time_texts(positions, times.zone(self.timezone))
        if self.kind == DAYS:
            return self.column(positions, pa.date32()).cast(pa.string())
        if self.kind == ADDRESSES:
            return _address_texts(positions)
        if positions.dtype == object or not self.decimals:
            return _number_texts(positions, self.decimals)
        whole, rest = np.divmod(np.abs(positions).view(np.uint64), np.uint64(10**self.decimals))
        signs = _chosen(["", "-"], positions < 0)
        digits = int64_array(whole.view(np.int64)).view(pa.uint64()).cast(pa.string())
        return joined(signs, digits, ".", pc.utf8_lpad(_digits(rest), self.decimals, "0"))

    def arrow_type(self, wide: bool, fine: bool) -> pa.DataType:
        """`wide` if some position needs over 64 bits, `fine` if one is no whole microsecond."""
        if self.kind == SECONDS:
            if wide and fine:
                raise InputError("no Parquet type holds both nanoseconds and times past 2262")
            offset = datetime(2000, 1, 1, tzinfo=times.zone(self.timezone)).isoformat()[19:]
            named = getattr(times.zone(self.timezone), "key", offset.replace("+00:00", "UTC"))
            return pa.timestamp("ns" if fine else "us", named)
        if self.kind != NUMBERS:
            return pa.date32() if self.kind == DAYS else pa.string()
        if wide:
            return pa.decimal256(76, self.decimals)
        return pa.decimal128(38, self.decimals) if self.decimals else pa.int64()

    def column(self, positions: Integers, kind: pa.DataType) -> pa.Array:
        """In a type that `arrow_type` gave."""
        if self.kind == SECONDS:
            _check_calendar(positions // times.DAY)
            return int64_array(positions // times.TICKS[kind.unit]).view(kind)
        if self.kind == DAYS:
            _check_calendar(positions)
            return int64_array(positions).cast(pa.int32()).view(kind)
        return int64_array(positions) if kind == pa.int64() else self.texts(positions).cast(kind)

    def value(self, position: int) -> Any:
        """Times are in UTC."""
        if self.kind == NUMBERS:
            return Decimal(f"{position}e-{self.decimals}") if self.decimals else position
        if self.kind == ADDRESSES:
            return IPv4Address(position + IPV4_SIZE) if position < 0 else IPv6Address(position)
        if self.kind == SECONDS and position % 1000:
            raise InputError("a range's end is finer than a microsecond, which no datetime holds")
        try:
            if self.kind == DAYS:
                return times.EPOCH.date() + timedelta(days=position)
            since = timedelta(microseconds=position // 1000)
            return times.EPOCH.replace(tzinfo=timezone.utc) + since
        except OverflowError:
            raise InputError("a range reaches outside the years 1 to 9999") from None


def joined(*parts: pa.Array | str) -> pa.Array:
    """Each row's parts, one after another."""
    return pc.binary_join_element_wise(*parts, "")


def _digits(numbers: Integers) -> pa.Array:
    return int64_array(numbers).cast(pa.string())


def _chosen(texts: list[str], indexes: NDArray[Any]) -> pa.Array:
    return array_of(texts, pa.string()).take(int64_array(indexes))


def _number_texts(positions: Integers, decimals: int) -> pa.Array:
    if positions.dtype != object:
        return _digits(positions)
    return array_of([f"{Decimal(f'{one}e-{decimals}'):f}" for one in positions], pa.string())


def _address_texts(positions: Integers) -> pa.Array:
    """IPv6 comes after IPv4 within a key, but not across keys."""
    old = np.asarray(positions < 0, bool)
    numbers = narrowed(positions[old]) + IPV4_SIZE
    octets = (_digits(numbers >> shift & 255) for shift in (24, 16, 8, 0))
    texts = pc.binary_join_element_wise(*octets, ".")
    if old.all():
        return texts
    new = array_of([str(IPv6Address(one)) for one in positions[~old].tolist()], pa.string())
    places = np.argsort(np.argsort(~old, kind="stable"))
    return pa.concat_arrays([texts, new]).take(int64_array(places))


def _check_calendar(days: Integers) -> None:
    if len(days) and not _FIRST_DAY - 1 <= int(days.min()) <= int(days.max()) <= _LAST_DAY + 1:
        raise InputError("a range reaches outside the years 1 to 9999, so it cannot be listed")


def _time_texts(positions: Integers, zone: tzinfo) -> pa.Array:
    _check_calendar(positions // times.DAY)
    seconds, rest = narrowed(positions // times.SECOND), narrowed(positions % times.SECOND)
    east = _seconds_east(seconds, zone)
    clock = int64_array(seconds + east).view(pa.timestamp("s")).cast(pa.string())
    fractions: pa.Array | str = ""
    if rest.any():
        fractions = pc.utf8_rtrim(joined(".", pc.utf8_lpad(_digits(rest), 9, "0")), "0")
        fractions = pc.utf8_rtrim(fractions, ".")
    offsets, which = np.unique(east, return_inverse=True)
    zones = (timezone(timedelta(seconds=offset)) for offset in offsets.tolist())
    names = [times.EPOCH.replace(tzinfo=one).isoformat()[19:] for one in zones]
    suffixes = "Z" if zone is timezone.utc else _chosen(names, which)
    return joined(pc.replace_substring(clock, " ", "T"), fractions, suffixes)


def _seconds_east(seconds: Integers, zone: tzinfo) -> Integers:
    """The zone's offset at each instant. Only days on which the clocks change go row by row."""

    def offset(second: int) -> int:
        inside = min(max(second, (_FIRST_DAY + 2) * _DAY), (_LAST_DAY - 2) * _DAY)
        moment = times.EPOCH.replace(tzinfo=timezone.utc) + timedelta(seconds=inside)
        return (moment.astimezone(zone).utcoffset() or timedelta()) // timedelta(seconds=1)

    if isinstance(zone, timezone):
        return np.full(len(seconds), offset(0), np.int64)
    days, day_of_row = np.unique(seconds // _DAY, return_inverse=True)
    edges = [[offset(day * _DAY), offset((day + 1) * _DAY)] for day in days.tolist()]
    before, after = np.array(edges, np.int64).reshape(-1, 2)[day_of_row].T
    changing = np.flatnonzero(before != after)
    before[changing] = list(map(offset, seconds[changing].tolist()))
    east: Integers = before
    return east
