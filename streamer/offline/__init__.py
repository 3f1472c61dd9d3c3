"""The jobs on files: `analyze`, `inspect`, `replay` and `tune`."""
