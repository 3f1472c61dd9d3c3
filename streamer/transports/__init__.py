"""MQTT and LSL, in and out."""
