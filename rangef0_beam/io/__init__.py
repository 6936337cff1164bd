"""From files to checked batches, and from results to files. Only a remote path brings in Beam."""
