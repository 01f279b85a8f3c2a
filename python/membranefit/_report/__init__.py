"""Pages that work offline. They draw their own figures, from data that they carry."""
