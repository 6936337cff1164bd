"""The volume of a union of boxes."""
