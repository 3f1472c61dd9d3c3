"""The live processor: what joins transports, pipelines, storage and outputs."""
