"""A process that runs jobs one after another, so that a crash or a hang spoils only one.

It reads the number of a job from each line of its input. It writes the job's judgement as a line of JSON before each
run of a tool, and once more, marked as final, at the end. An empty line says that a tool has made progress.
"""

import contextlib
import dataclasses
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from scripts.sweep import class_jobs, point_jobs, raster_jobs, zone_jobs
from scripts.sweep.host import Host, Refusal
from scripts.sweep.job import Job
from scripts.sweep.judge import Judgement

# The jobs take turns in this order, so a short sweep meets each kind.
TURNS = [
    raster_jobs.downscale,
    point_jobs.interpolate,
    raster_jobs.fillgaps,
    point_jobs.mergestations,
    zone_jobs.transfer,
    zone_jobs.map_zones,
    raster_jobs.presence,
    point_jobs.beyond,
    zone_jobs.rates,
    class_jobs.suitability,
    class_jobs.fill_classes,
    class_jobs.interpolate_classes,
    raster_jobs.downscale,
    point_jobs.interpolate,
    raster_jobs.fillgaps,
    raster_jobs.downscale,
    point_jobs.interpolate,
    raster_jobs.fillgaps,
    point_jobs.mergestations,
]


def main(build: str, seed: str, keep: str) -> None:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    host = Host(Path(build), lambda _: print(file=answers))

    def announce(judgement: Judgement, final: bool = False) -> None:
        print(json.dumps([final, dataclasses.asdict(judgement)]), file=answers)

    for line in sys.stdin:
        number = int(line)
        job = Job(np.random.default_rng([int(seed), number]), host, announce)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            host.runs = 0
            try:
                TURNS[number % len(TURNS)](job)
            except Refusal as refusal:
                job.judgement.fail("refusal", str(refusal))
            if keep:
                shutil.copytree(folder, Path(keep, f"{seed}_{number}"), dirs_exist_ok=True)
        announce(job.judgement, True)


if __name__ == "__main__":
    main(*sys.argv[1:])
