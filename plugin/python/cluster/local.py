"""Runs the missing steps on this machine, each in a process of its own."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Callable, Dict, List

from plan import FINISH, FIT, Plan, Refusal, title


def step_command(plan: Plan) -> List[str]:
    return [sys.executable, str(Path(__file__).resolve().parent), "step", str(plan.folder)]


def end_with_parent() -> None:
    """For a step. Its input is a pipe that closes when the command that started it ends, even by being killed."""
    # On Windows a read that waits on standard input itself would hold up the loading of libraries.
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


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
                    command = [*step_command(plan), step, f"--threads={threads}", "--end-with-parent"]
                    running[step] = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
            time.sleep(0.05)
            for step in [step for step, process in running.items() if process.poll() is not None]:
                running.pop(step).communicate()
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
            process.communicate()


def run(plan: Plan, jobs: int, show: Callable[[], None]) -> None:
    run_steps(plan, [FIT] if plan.lacks_fit() else [], jobs, show)
    run_steps(plan, plan.missing_parts(), jobs, show)
    run_steps(plan, [FINISH], jobs, show)
