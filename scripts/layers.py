"""Checks that no source file includes a header from a later layer. docs/architecture.md describes the layers."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CORE = "api rules math base geometry data stats screen model infer zones predict choose check fit simulation validate"
LAYERS = [f"core/{name}" for name in f"{CORE} series table io report".split()] + ["ui", "plugin"]


def layer_of(path: str) -> int:
    """Raises StopIteration for a folder that has no place in the order."""
    return next(k for k, layer in enumerate(LAYERS) if path.startswith(layer + "/"))


def is_allowed(source: str, header: str) -> bool:
    if header.startswith("core/") and not source.startswith("core/"):
        return header.startswith("core/api/")
    return layer_of(header) <= layer_of(source)


def main() -> int:
    faults = 0
    for path in sorted(path for top in ("core", "ui", "plugin") for path in (ROOT / top).rglob("*")):
        if path.suffix not in (".h", ".cpp"):
            continue
        source = path.relative_to(ROOT).as_posix()
        for header in re.findall(r'^#include "((?:core|ui|plugin)/[^"]+)"', path.read_text(encoding="utf-8"), re.M):
            if not is_allowed(source, header):
                print(f"{source} must not include {header}. Move what both need to an earlier folder.")
                faults += 1
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
