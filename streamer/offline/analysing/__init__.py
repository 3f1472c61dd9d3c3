"""The work of `kinestream analyze`. Start with `files`."""
