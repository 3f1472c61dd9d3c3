"""`kinestream schema`."""


def command() -> None:
    """Print the JSON Schema of an event, with the types of the installed plug-ins."""
    import json

    from streamer.analyses.event_types import event_schema

    print(json.dumps(event_schema(), indent=2))
