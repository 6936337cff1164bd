"""Finds an attribute in the ninth column of GFF and GTF."""
