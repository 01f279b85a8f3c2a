"""Reading and writing series. `read` and `write` lead to everything else."""
