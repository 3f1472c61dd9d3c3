"""Signal processing that several methods share. Each piece of it exists once, here."""
