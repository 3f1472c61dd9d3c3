"""The `gait` analysis: foot contacts, and bouts of walking and running."""
