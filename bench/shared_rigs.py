"""The nonlinear machines of the reference folder. A benchmark that imports this is skipped where that is absent."""
import importlib
import os
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
RIGS = Path(os.environ.get("DUALIS_SHARED", ROOT.parent / "shared")) / "rigs"
if not RIGS.exists():
    print("  skipped: the reference folder is absent")
    sys.exit(0)
sys.path.insert(0, str(RIGS))
nonlinear: Any = importlib.import_module("nonlinear")
