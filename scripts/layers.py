#!/usr/bin/python3
"""Checks that every include points down the layers of docs/architecture.md. Give it the C++ files to look at."""
import re
import sys
from pathlib import Path
from typing import Iterator

# Each may include itself and those before it.
LAYERS = (
    "support rt offline/linalg offline/statistics offline/model logs offline/fit offline/problem offline/program "
    "offline/solver offline/certificate offline/design offline/assess offline/analysis offline/tune files "
    "live/learner live sim report tasks cli python"
).split()
# These use the library as any program does. The last two are siblings, and neither includes the other.
FRONT_ENDS = ("tasks", "cli", "python")

# The folder behind each of the public headers in dualis/offline.
OFFLINE_HEADERS = {
    "offline/linalg": "matrix",
    "offline/model": "model finding option weights design_limits",
    "logs": "log reference sample_source",
    "offline/fit": "fit",
    "offline/problem": "design_options",
    "offline/solver": "worker_hint",
    "offline/certificate": "certificate",
    "offline/design": "design diagnosis guard guide",
    "offline/assess": "assessment",
    "offline/analysis": "margins review",
    "offline/tune": "performance pid tune",
    "files": "model_file controller_file learner_state export_c state_space",
    "live/learner": "learner policy schedule",
}


def layer_of(path: str) -> str:
    public = re.fullmatch(r"(?:include/)?dualis/(\w+)/(\w+)\.hpp", path)
    if not public:
        return next((layer for layer in LAYERS if path.startswith(layer + "/")), "")
    library, name = public.groups()
    if name == "report":
        return "report"
    if library != "offline":
        return library
    return next((layer for layer, names in OFFLINE_HEADERS.items() if name in names.split()), "unlisted")


def faults(path: str) -> Iterator[str]:
    own = layer_of(path)
    if own == "unlisted":
        yield "is not in OFFLINE_HEADERS"
    if own not in LAYERS:
        return
    for header in re.findall(r'^#include ["<]([\w/.+]+)[">]', Path(path).read_text(), re.MULTILINE):
        other = layer_of(header)
        private = other in LAYERS and not header.startswith("dualis/")
        closed = path.startswith("include/") or (own in FRONT_ENDS and other not in (own, "tasks", "report", "support"))
        if other in LAYERS and LAYERS.index(other) > LAYERS.index(own):
            yield f"includes {header}, and {other} lies above {own}"
        elif private and closed:
            yield f"includes the private header {header}"
        elif own in ("support", "rt") and header.startswith(("Eigen/", "oneapi/", "tbb/")):
            yield f"includes {header}, which dualis::rt must build without"


found = [f"error: {path} {fault}" for path in sys.argv[1:] for fault in faults(path)]
sys.exit("\n".join(found) or None)
