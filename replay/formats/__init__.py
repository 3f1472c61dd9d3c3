"""A reader per file format. Each turns a file into `Contents`: regular streams in SI, and markers."""
