"""What an LSL stream's header says about its channels, live or in an XDF file."""
