"""From the values that files have to SI, by what gravity shows. Start with `conversion`."""
