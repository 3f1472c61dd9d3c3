"""The `tug` analysis: the Timed Up and Go, and the activities that it is made of."""
