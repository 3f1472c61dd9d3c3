"""The output folder: journal, recordings and events."""
