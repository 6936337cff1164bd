"""Cutters of the lines of logs."""
