"""The processor on Kafka: bridges bring samples in and events out, and workers share the subjects."""
