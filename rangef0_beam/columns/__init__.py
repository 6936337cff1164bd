"""From values to positions. Each rule here serves files, Arrow batches and Python records alike."""
