"""Delimited text, such as CSV and TSV. Start with `reader`."""
