"""How far to trust the estimates: intervals, verdicts and the check of resolution."""
