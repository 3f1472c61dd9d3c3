"""Checks that the sections of the settings share."""

import math


def check_positive(section: object, *keys: str) -> None:
    """Raise ValueError unless each of these settings is None, or finite and above 0."""
    for key in keys:
        if (value := getattr(section, key)) is not None and not 0 < value < math.inf:
            raise ValueError(f"{key} must be above 0")
