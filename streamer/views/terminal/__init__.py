"""Events on stdout: JSON Lines for programs, a live view for people."""
