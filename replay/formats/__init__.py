"""The file formats that can be read. Start with `registry`, which lists them and tells how to add one.

Every other module here is one format, and so is the folder `table` (delimited text). What they share is in
`common`.
"""
