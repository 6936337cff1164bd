"""Readers of fields, numbers and times."""
