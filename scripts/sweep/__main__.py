"""Runs generated jobs with a known truth through the Processing tools, and exits with 1 if any fails."""

import argparse
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, cast

import numpy as np

from scripts.sweep.judge import SECONDS, Judgement, pooled_coverage

# A tool is stopped as slow once it has run this many times as long as it is allowed. It hangs if its progress bar
# stands still for half of that.
PATIENCE = 4
# Where times are not judged, as under the sanitizers, a tool gets this many times as long before it is stopped.
UNTIMED = 15


class Worker:
    """One process of worker.py, which is started again after a crash or a hang."""

    def __init__(self, options: argparse.Namespace, scratch: str) -> None:
        keep = str(options.keep.resolve()) if options.keep else ""
        self.command = [sys.executable, "-m", "scripts.sweep.worker", str(options.build.resolve())]
        self.command += [str(options.seed), keep]
        preload = os.environ.get("CHS_SWEEP_PRELOAD", "")
        self.environment = os.environ | {"LD_PRELOAD": preload, "TMPDIR": scratch, "XDG_RUNTIME_DIR": scratch}
        self.slowness = UNTIMED if preload or options.untimed else 1
        self.errors = tempfile.TemporaryFile("w+", errors="replace")
        self.process: subprocess.Popen[str] | None = None

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = None

    def run(self, number: int) -> Judgement:
        self.errors.seek(0)
        self.errors.truncate()
        pipe = subprocess.PIPE
        process = self.process = self.process or subprocess.Popen(
            self.command, stdin=pipe, stdout=pipe, stderr=self.errors, env=self.environment, text=True
        )
        print(number, file=process.stdin, flush=True)
        judgement, final = Judgement(allowed=3 * SECONDS), False
        start = time.monotonic()
        while not final:
            seconds = PATIENCE * self.slowness * judgement.allowed
            if time.monotonic() - start > seconds:
                self.stop()
                judgement.fail("slow", f"it was still at work after {seconds:.0f} s")
                break
            timer = threading.Timer(seconds / 2, process.kill)
            timer.start()
            line = cast(IO[str], process.stdout).readline()
            hung = timer.finished.is_set() or not timer.is_alive()
            timer.cancel()
            if not line:
                self.stop()
                self.errors.seek(0)
                last = " / ".join(self.errors.read().strip().splitlines()[-40:])
                kind, figure = ("hang", f"no progress in {seconds / 2:.0f} s") if hung else ("crash", last[-3000:])
                judgement.fail(kind, figure)
                break
            if line.strip():
                final, fields = json.loads(line)
                judgement, start = Judgement(**fields), time.monotonic()
        if final and self.slowness > 1:
            judgement.failures = [each for each in judgement.failures if each[0] != "slow"]
        return judgement


def summarise(judgements: list[Judgement]) -> int:
    """Prints a row for each kind of job, and returns the number of kinds whose intervals do not cover."""
    groups = defaultdict(list)
    for judgement in judgements:
        groups[judgement.group].append(judgement)
    print("\n| Kind of job | Jobs | Failed | RMSE over the plain method's: median, worst | Coverage | CPU s |")
    print("|---|--:|--:|--:|--:|--:|")
    uncovered = 0
    for name, jobs in sorted(groups.items()):
        ratios = [job.ratio for job in jobs if np.isfinite(job.ratio)] or [np.nan]
        coverage, holds = pooled_coverage([job.coverage for job in jobs if np.isfinite(job.coverage)] or [np.nan])
        holds = holds or np.isnan(coverage)
        uncovered += not holds
        print(
            f"| {name} | {len(jobs)} | {sum(bool(job.failures) for job in jobs)} | {np.median(ratios):.2f}, "
            f"{max(ratios):.2f} | {coverage:.3f}{'' if holds else ' FAILS'} | {sum(job.seconds for job in jobs):.0f} |"
        )
    return uncovered


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/sweep.sh", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=100, help="how many jobs to run")
    parser.add_argument("--only", type=int, nargs="+", metavar="K", help="run just the jobs with these numbers")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep each job's layers, results and logs there")
    parser.add_argument("--build", type=Path, default=Path("build"), metavar="FOLDER", help="another build to try")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="how many jobs run at a time")
    parser.add_argument("--untimed", action="store_true", help="do not count a slow job as a failure")
    options = parser.parse_args()
    other = "" if options.build == Path("build") else f" --build {options.build}"
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def run(number: int) -> Judgement:
        worker = idle.get()
        judgement = worker.run(number)
        idle.put(worker)
        lines = [
            f"{'FAILED' if judgement.failures else 'ok'} {number} {judgement.group}; {'; '.join(judgement.words)}: "
            f"{judgement.seconds:.1f} s, RMSE ratio {judgement.ratio:.2f}, coverage {judgement.coverage:.2f}",
            *(f"    {kind}: {figure}" for kind, figure in judgement.failures),
        ]
        if judgement.failures:
            lines.append(f"    scripts/sweep.sh --seed {options.seed} --only {number}{other}")
        print("\n".join(lines) + "\n", end="", flush=True)
        return judgement

    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.workers) as pool:
        workers = [Worker(options, scratch) for _ in range(options.workers)]
        for worker in workers:
            idle.put(worker)
        judgements = list(pool.map(run, options.only or range(options.jobs)))
        for worker in workers:
            worker.stop()
    uncovered = summarise(judgements)
    kinds = Counter(kind for job in judgements for kind in {kind for kind, _ in job.failures})
    failed = sum(bool(job.failures) for job in judgements)
    print(f"\nFailures by kind: {', '.join(f'{kind} {count}' for kind, count in kinds.most_common()) or 'none'}.")
    print(f"Kinds of job whose intervals do not cover: {uncovered}.")
    print(f"sweep: {len(judgements) - failed} passed, {failed} failed")
    return int(failed + uncovered > 0)


if __name__ == "__main__":
    sys.exit(main())
