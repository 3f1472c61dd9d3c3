"""Workbooks, as text for the table reader. Start with `sheets`."""
