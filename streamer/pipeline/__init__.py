"""Settings and analyses, put together on the core: the public `Pipeline` and `analyze`."""
