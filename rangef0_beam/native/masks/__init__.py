"""Finds the pieces of a mask that ranges overlap."""
