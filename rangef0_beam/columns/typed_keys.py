"""From the text of keys back to the type of their column. It undoes `layouts` and `labels.read`."""

import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns import layouts
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError
from rangef0_beam.sketches.arrays import array_of

# A key that is null. It is made of noncharacters, which Unicode keeps out of all real text.
NULL = "\ufdd0null\U0010ffff"


def plain_type(kind: pa.DataType, column: Column) -> pa.DataType:
    """The type in which the readers of values meet such a column."""
    kind = value_type(kind)
    if pa.types.is_fixed_size_binary(kind):
        return pa.binary()
    return layouts.plain(pa.nulls(0, kind), column).type


def value_type(kind: pa.DataType) -> pa.DataType:
    """Without any encoding."""
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        return value_type(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType):
        return value_type(kind.storage_type)
    return {pa.string_view(): pa.string(), pa.binary_view(): pa.binary()}.get(kind, kind)


def values(texts: pa.Array, kind: pa.DataType) -> pa.Array:
    """In the `value_type` of `kind`, which Arrow can sort.

    >>> values(pa.array(["10", NULL]), pa.dictionary(pa.int8(), pa.int16())).to_pylist()
    [10, None]
    """
    kind = value_type(kind)
    if pa.types.is_null(kind):
        return pa.nulls(len(texts))
    texts = pc.if_else(pc.equal(texts, NULL), None, texts)
    try:
        return _parsed(texts, kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(
            f"a key cannot be given back as a {kind}, so make its column text: {error}"
        ) from None


def laid_out(found: pa.Array, like: pa.Array) -> pa.Array:
    """`values` in the type of `like`. Categories keep their order, and new ones follow them."""
    kind = like.type
    if pa.types.is_dictionary(kind):
        known = (
            layouts.plain(like.dictionary, "").cast(found.type) if len(like.dictionary) else None
        )
        every = found if known is None else pa.concat_arrays([known, found])
        names = pc.unique(every).drop_null()
        codes = pc.index_in(found, names)
        if len(names) <= 2 ** (
            kind.index_type.bit_width - pa.types.is_signed_integer(kind.index_type)
        ):
            codes = codes.cast(kind.index_type)
        names = laid_out(names, like.dictionary)
        return pa.DictionaryArray.from_arrays(codes, names, ordered=kind.ordered)
    if isinstance(kind, pa.BaseExtensionType):
        return pa.ExtensionArray.from_storage(kind, laid_out(found, like.storage))
    if kind in (pa.string_view(), pa.binary_view()):
        try:
            return found.cast(kind)
        except pa.ArrowNotImplementedError:  # Before Arrow 18.
            return pa.array(found.to_pylist(), kind)
    return found


def _parsed(texts: pa.Array, kind: pa.DataType) -> pa.Array:
    if pa.types.is_fixed_size_binary(kind):
        ids = pc.replace_substring(texts, "-", "").to_pylist()
        return pa.array([None if one is None else bytes.fromhex(one) for one in ids], kind)
    if pa.types.is_float16(kind):
        return texts.cast(pa.float64()).cast(kind)
    if pa.types.is_date(kind):
        return texts.cast(pa.date32()).cast(kind)
    if not (pa.types.is_timestamp(kind) or pa.types.is_time(kind) or pa.types.is_duration(kind)):
        return texts.cast(kind)
    unit = "ns" if kind.unit == "ns" else "us"
    if pa.types.is_timestamp(kind):
        # Parquet's INT96 is read as instants, though its type names no zone.
        instants = pc.ends_with(texts, "Z").true_count > 0
        return texts.cast(pa.timestamp(unit, "UTC" if instants else None)).cast(kind)
    if pa.types.is_time(kind):
        day = array_of(["1970-01-01 ", ""], pa.string())
        moments = pc.binary_join_element_wise(day[0], texts, day[1]).cast(pa.timestamp(unit))
        return moments.view(pa.time64(unit)).cast(kind)
    counts = pc.ascii_rtrim(texts, "ns").cast(pa.int64())
    if unit == "ns":
        counts = pc.multiply(counts, pc.if_else(pc.ends_with(texts, "ns"), 1, 1000))
    return counts.view(pa.duration(unit)).cast(kind)
