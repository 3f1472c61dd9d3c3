"""Lab Streaming Layer, in and out. Nothing here loads liblsl until it is used."""
