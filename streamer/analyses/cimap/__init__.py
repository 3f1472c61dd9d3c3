"""The `cimap` analysis: the patterns in which muscles switch on and off."""
