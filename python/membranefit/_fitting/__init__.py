"""The inverse problem: from a model and a series to estimates."""
