"""`kinestream inspect`: what a file or a live source holds, and what can be done with it."""
