"""The counters of weighted boxes."""
