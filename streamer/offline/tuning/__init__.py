"""`kinestream tune`: the Timed Up and Go's landmarks, fitted to labelled recordings."""
