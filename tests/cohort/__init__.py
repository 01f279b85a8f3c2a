"""A package, so that `cohort.tips` is not looked for in benchmarks/cohort.py."""
