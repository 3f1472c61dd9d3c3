"""The file formats that can be read. Start with `registry`, which lists them and tells how to add one.

Every other module or folder here is one format; `table` is delimited text. What they share is in `common`,
and in `loggers` for the devices that record for a week.
"""
