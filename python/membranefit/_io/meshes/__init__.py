"""Mesh files. Each parser turns bytes into a `Mesh`, and raises ValueError where it cannot."""
