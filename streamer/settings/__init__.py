"""Loading and checking the settings, and the sections that the floors above read."""
