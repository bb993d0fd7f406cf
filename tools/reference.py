"""The reference material that some benchmarks read: scenarios, an independent judge and a speed baseline."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

SHARED = Path(__file__).resolve().parents[2] / "shared"


def require() -> None:
    if not SHARED.is_dir():
        print("Skipped: the reference material in ../shared is absent.")
        sys.exit(0)


def tool(name: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, SHARED / "tools" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
