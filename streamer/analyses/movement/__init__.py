"""The `movement` analysis: arm movements."""
