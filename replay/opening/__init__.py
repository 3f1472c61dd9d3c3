"""From paths to a recording. `recordings` has the entry, and calls these in order:

`finding` lists the files, also those in `bundles` and in a `workbook`, and `file_names` says whose they are.
`reading` has each read by its format. `units` takes their values to SI, and `joining` and `splicing` put
their streams together.
"""

from replay.opening.recordings import open_recording as open_recording
