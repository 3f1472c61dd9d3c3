"""Totals by local date: time worn, steps, walking, rises and turns. Start with `analysis`."""
