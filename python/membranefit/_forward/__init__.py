"""The forward problem: from a model and a start to a series."""
