"""The range sketch, depth and tables of sketches."""
