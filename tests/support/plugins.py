"""Making a module look like an installed plug-in."""

import os


def with_plugin(folder, name, source):
    """The environment in which `source`, which defines the class `Plugin`, is the analysis `name`."""
    info = folder / "plugins" / f"{name}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[kinestream.analyses]\n{name} = {name}_plugin:Plugin\n")
    (info.parent / f"{name}_plugin.py").write_text(source)
    return os.environ | {"PYTHONPATH": str(info.parent)}
