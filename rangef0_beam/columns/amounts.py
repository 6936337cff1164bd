"""What a value or a weight may be, in a column or in one record."""

from rangef0_beam.columns.spans import Reading, may_be_wide


def check(amount: Reading, allow_negative: bool) -> None:
    if not allow_negative:
        amount.refuse(amount.values < 0, "is negative, which this measure does not allow")
    beyond = amount.values >= 2**63 if may_be_wide(amount.values) else False
    amount.refuse(
        beyond | (amount.values <= -(2**63)), "does not fit in 63 bits, with its decimals"
    )
