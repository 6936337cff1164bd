"""The embedded engine: the three steps of a job on threads in this process, without Beam."""
