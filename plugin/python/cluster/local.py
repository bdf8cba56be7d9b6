"""Runs the missing steps on this machine, each in a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable, Dict, List

from plan import FINISH, FIT, Plan, Refusal, title


def step_command(plan: Plan) -> List[str]:
    return [sys.executable, str(Path(__file__).resolve().parent), "step", str(plan.folder)]


def run_steps(plan: Plan, steps: List[str], jobs: int, show: Callable[[], None]) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = plan.resources.threads or max(1, cores // max(1, min(jobs, len(steps))))
    waiting = list(steps)
    attempts = dict.fromkeys(steps, 0)
    running: Dict[str, subprocess.Popen] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                step = waiting.pop(0)
                attempts[step] += 1
                with open(plan.folder / "logs" / f"{step}.log", "ab") as log:
                    running[step] = subprocess.Popen([*step_command(plan), step, f"--threads={threads}"],
                                                     stdin=subprocess.DEVNULL, stdout=log, stderr=log)
            time.sleep(0.05)
            for step in [step for step, process in running.items() if process.poll() is not None]:
                del running[step]
                if plan.result(step).exists():
                    continue
                if plan.refusal():
                    raise Refusal(plan.refusal())
                if attempts[step] >= plan.resources.attempts:
                    raise Refusal(f"{title(step)} was killed {attempts[step]} time(s), perhaps for lack of memory. See "
                                  f"'{plan.folder / 'logs' / step}.log', and run again with fewer --jobs.")
                print(f"{title(step)} was killed, and is run again.", flush=True)
                waiting.insert(0, step)
            show()
    finally:
        for process in running.values():
            process.kill()
            process.wait()


def run(plan: Plan, jobs: int, show: Callable[[], None]) -> None:
    run_steps(plan, [FIT] if plan.lacks_fit() else [], jobs, show)
    run_steps(plan, plan.missing_parts(), jobs, show)
    run_steps(plan, [FINISH], jobs, show)
