"""The files that make up the dashboard: those in `static/`, and each analysis' own script and style."""

import sys
from importlib.resources import files

from streamer.analyses import registry


def page_files() -> dict[str, bytes]:
    """By the name that they are served under. `analyses.js` imports the analyses' scripts."""
    found = {file.name: file.read_bytes() for file in files(__package__).joinpath("static").iterdir()}
    names = []
    for name, analysis in registry.analyses().items():
        if registry.is_built_in(analysis):  # the page's scripts are no public interface
            folder = files(sys.modules[analysis.__module__].__package__ or "")
            if (style := folder / "dashboard.css").is_file():
                found["style.css"] += style.read_bytes()
            if (script := folder / "dashboard.js").is_file():
                found[f"analysis-{name}.js"] = script.read_bytes()
                names.append(name)
    imports = "".join(f'import * as {name} from "./analysis-{name}.js";\n' for name in names)
    return found | {"analyses.js": f"{imports}export default {{ {', '.join(names)} }};\n".encode()}
