"""What the formats share. No module here is a format, and a new format changes none of them."""
