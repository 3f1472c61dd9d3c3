"""The `kinestream` command. Each sub-command is the function `command` in the module of its name.

These modules import nothing heavy at their top (NumPy least of all), so that `--help` answers at once.
"""

from streamer.cli.app import main

__all__ = ["main"]
