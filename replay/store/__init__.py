"""The processor's own recordings, as docs/storage.md describes them."""
