"""What reading found, apart from the rows themselves."""

from collections import Counter
from dataclasses import dataclass, field

from rangef0_beam.errors import InputError
from rangef0_beam.notes import Notes

COUNTS = (
    "files_read",
    "rows_read",
    "rows_used",
    "rows_set_aside",
    "lines_skipped",
    "rows_left_out",
    "files_left_out",
)
OF_CONDITIONS = COUNTS[-2:]  # These are reported only where they are not 0.

_MOST_REASONS = 100


@dataclass
class Tally:
    """The counts of a read, which add up: `rows_read` is the sum of the four that follow it.

    `files_left_out` counts the files that a condition on their folders ruled out. They are not
    opened, so their rows are in no count.

    `notes` gives a `(cause, text)` for each thing that was assumed, guessed or left out.
    """

    files_read: int = 0
    rows_read: int = 0
    rows_used: int = 0
    rows_set_aside: int = 0
    lines_skipped: int = 0
    rows_left_out: int = 0  # By a condition.
    notes: Notes = field(default_factory=Notes)
    ways: Counter[str] = field(default_factory=Counter)  # The files that were read in each way.
    reasons: Counter[str] = field(default_factory=Counter)  # The rows set aside for each.
    units: dict[str, str] = field(default_factory=dict)  # A file whose ranges are in each unit.
    files_left_out: int = 0
    masks_met: dict[str, bool] = field(default_factory=dict)  # Whether a row had one of its keys.

    def merge(self, other: "Tally") -> "Tally":
        """Internal: adds another part of the read, and returns this one."""
        for name in COUNTS:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.notes.extend(other.notes)
        self.ways.update(other.ways)
        self.reasons.update(other.reasons)
        if len(self.reasons) > 2 * _MOST_REASONS:
            self.reasons = Counter(dict(self.reasons.most_common(_MOST_REASONS)))
        for unit, path in other.units.items():
            self.units[unit] = min(path, self.units.get(unit, path))
        for flag, met in other.masks_met.items():
            self.masks_met[flag] = met or self.masks_met.get(flag, False)
        return self

    def conclude(self) -> "Tally":
        """Internal: adds the notes that only the whole of a read can give, and returns this."""
        aside, rows = self.rows_set_aside, self.rows_set_aside + self.rows_used
        if aside and 2 * aside >= rows:
            reason = min(self.reasons, key=lambda one: (-self.reasons[one], one))
            self.notes.add(
                "most rows set aside",
                f"{aside:,} of {rows:,} rows were set aside, so the answers are for "
                f"{'the rest' if self.rows_used else 'no rows at all'}. Most often, {reason}.",
            )
        if (self.rows_left_out or (self.files_left_out and not self.files_read)) and not rows:
            self.notes.add(
                "every row left out",
                "No row meets --where, so the answers are for no rows at all. Text must match in "
                "full and in case, and every condition must hold; for one of several values, "
                "write 'COL~^(a|b)$'.",
            )
        for flag in (flag for flag, met in self.masks_met.items() if not met):
            self.notes.add(
                f"{flag} meets no row",
                f"No row has a key or label that the mask of {flag} has, so it "
                f"{'left' if flag == '--within' else 'took away'} nothing. They must be spelled "
                "alike in both: chr1 is not 1.",
            )
        return self

    def check_units(self) -> None:
        """Internal: refuses files whose answers could not stand in one table."""
        if len(self.units) > 1:
            held = [f"{path} holds {unit or 'plain numbers'}" for unit, path in self.units.items()]
            raise InputError(f"the files are unlike: {', and '.join(sorted(held))}")
