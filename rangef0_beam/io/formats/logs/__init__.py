"""Logs with one record on each line, whose fields go by name."""
