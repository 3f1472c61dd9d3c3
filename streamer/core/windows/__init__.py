"""Windows: when they open and close, and what a closed one holds."""
