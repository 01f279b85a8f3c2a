"""Making frames fit to start a run."""
