"""Reads addresses and the times that are not ISO 8601, and reckons with wide integers."""
