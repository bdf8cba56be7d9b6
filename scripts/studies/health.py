"""Real counts from Debian's R packages, merged into larger zones."""

import subprocess
from pathlib import Path

import harness as h

NAMES = {"sids": "North Carolina SIDS", "leukaemia": "New York leukaemia"}


def write(mergers: int) -> None:
    subprocess.run(["Rscript", Path(__file__).with_name("health_data.R"), str(mergers)], check=True)


def layers(name: str, merger: int) -> tuple[Path, Path]:
    """The merged zones, and the original units."""
    return Path(f"{name}-zones-{merger}.gpkg").resolve(), Path(f"{name}-units-{merger}.gpkg").resolve()


def inputs(name: str, merger: int) -> h.Parameters:
    """For fit: the zones' counts, with the population of the original units as exposure."""
    zones, units = layers(name, merger)
    return {"RESPONSES": [zones], "RESPONSE_VARIABLES": "1,cases,exposure=people", "FAMILY": 2, "EXPOSURE": units,
            "EXPOSURE_VARIABLE": "people"}
