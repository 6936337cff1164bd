"""The steps of a job on Beam: one CombineFn over the sketch protocol, and the PTransforms."""
