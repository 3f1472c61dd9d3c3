"""MQTT in and out. Nothing is imported here, so that reading the settings loads no client."""
