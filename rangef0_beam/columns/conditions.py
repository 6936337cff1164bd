"""A condition on a column, such as `op=W` or `bytes>=4096`, as it is written."""

import re
from typing import NamedTuple

from rangef0_beam.columns import numbers, times

_CONDITION = re.compile(r"\s*(.+?)\s*(<=|>=|!=|!~|==|<>|=|<|>|~)\s*(.*?)\s*", re.DOTALL)
_ALIASES = {"==": "=", "<>": "!="}


class Condition(NamedTuple):
    column: str | int
    operator: str
    value: str

    @staticmethod
    def of(text: str) -> "Condition":
        """Quotes around the value keep its spaces.

        >>> Condition.of("3 != ' x'")
        Condition(column=3, operator='!=', value=' x')
        """
        match = _CONDITION.fullmatch(text) if isinstance(text, str) else None
        if not match:
            raise ValueError(
                f"{text!r} is not a condition such as op=W: it needs a column, one of "
                "= != < <= > >= ~ !~, and a value"
            )
        name, operator, value = match.groups()
        if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
            value = value[1:-1]
        column = int(name) if name.isascii() and name.isdigit() else name
        condition = Condition(column, _ALIASES.get(operator, operator), value)
        condition._check()
        return condition

    @property
    def orders(self) -> bool:
        return self.operator[0] in "<>"

    @property
    def of_numbers(self) -> bool:
        return self.orders and numbers.is_number(self.value)

    def __str__(self) -> str:
        return f"{self.column}{self.operator}{self.value}"

    def _check(self) -> None:
        if self.orders and not (self.of_numbers or times.form_of(self.value)):
            raise ValueError(
                f"in {str(self)!r}, {self.value!r} is no number or time, which is what "
                f"{self.operator} compares; text takes = != ~ and !~"
            )
        try:
            re.compile(self.value if "~" in self.operator else "")
        except re.error as error:
            raise ValueError(f"the regular expression in {str(self)!r} is bad: {error}") from None
