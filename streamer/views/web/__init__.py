"""The dashboard, `/healthz` and `/metrics`."""
