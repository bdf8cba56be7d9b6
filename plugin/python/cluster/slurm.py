"""Submits the missing steps to Slurm: the fit, an array of parts, and a last step that waits for both."""

import itertools
import shutil
import subprocess
import time
from typing import Callable, List

from local import step_command
from plan import FINISH, FIT, Plan, Refusal, write_whole

# Names reach a step as arguments, so none is ever part of a script.
SCRIPT = '#!/bin/sh\nexec "$@"\n'
# Stands for the part with the number of the array's task.
TASK = "task"


def available() -> bool:
    return shutil.which("sbatch") is not None


def call(*command: str) -> str:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        raise Refusal(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout.strip()


def submitted(plan: Plan) -> bool:
    return (plan.folder / "job.sh").exists() and available()


def active(plan: Plan) -> bool:
    """The last step submits any further attempt before it ends, so a run that goes on always has a job."""
    return submitted(plan) and call("squeue", "--all", "--noheader", "--format=%i", f"--name={plan.work.name}") != ""


def cancel(plan: Plan) -> None:
    # The last step would otherwise start, and submit the others again.
    plan.refuse(FINISH, "It was cancelled. Run again to go on.")
    if submitted(plan):
        call("scancel", f"--name={plan.work.name}")


def ranges(parts: List[str]) -> str:
    """Such as 1-3,7-7."""
    runs = [list(run) for _, run in itertools.groupby(enumerate(parts), lambda pair: int(pair[1]) - pair[0])]
    return ",".join(f"{run[0][1]}-{run[-1][1]}" for run in runs)


def submit(plan: Plan, attempt: int) -> None:
    def sbatch(step: str, log: str, *options: str) -> str:
        command = ["sbatch", f"--cpus-per-task={plan.resources.threads or 1}", "--requeue", *plan.resources.sbatch]
        command += [*options, "--parsable", f"--job-name={plan.work.name}", f"--chdir={plan.folder}"]
        command += [f"--output={logs}/{log}.log", "--open-mode=append", str(plan.folder / "job.sh")]
        return call(*command, *step_command(plan), step, f"--attempt={attempt}").split(";")[0]

    # In the name of a log, Slurm fills in whatever follows a percent sign, and drops a backslash.
    logs = str(plan.folder / "logs").replace("%", "%%")
    if "\\" in logs:
        raise Refusal(f"Slurm cannot keep logs in '{plan.folder}', which has a backslash. Name another folder.")
    plan.forget("progress")
    write_whole(plan.folder / "job.sh", SCRIPT)
    jobs: List[str] = []
    try:
        if plan.lacks_fit():
            jobs.append(sbatch(FIT, FIT, *plan.resources.sbatch_fit))
        if parts := plan.missing_parts():
            after = [f"--dependency=afterok:{job}" for job in jobs]
            jobs.append(sbatch(TASK, "%a", f"--array={ranges(parts)}", "--kill-on-invalid-dep=yes", *after))
        jobs.append(sbatch(FINISH, FINISH, *([f"--dependency=afterany:{':'.join(jobs)}"] if jobs else [])))
    except Refusal:
        if jobs:
            call("scancel", *jobs)
        raise
    print(f"Submitted {len(parts)} part(s) to Slurm, in jobs {', '.join(jobs)}.", flush=True)


def submit_again(plan: Plan, attempt: int) -> None:
    """From the last step, once it has found that others were killed."""
    try:
        if attempt >= plan.resources.attempts:
            lacking = "The fit was" if plan.lacks_fit() else f"{len(plan.missing_parts())} part(s) were"
            raise Refusal(f"{lacking} still not done after {attempt} attempt(s). See '{plan.folder / 'logs'}', and run "
                          "again with more time or memory, as in --sbatch=--mem=16G.")
        submit(plan, attempt + 1)
    except Refusal as refusal:
        plan.refuse(FINISH, str(refusal))
        raise


def watch(plan: Plan, show: Callable[[], None]) -> None:
    # A busy controller must not be asked often.
    asked, pause = time.monotonic(), 2.0
    while not plan.finished():
        show()
        time.sleep(0.5)
        if time.monotonic() > asked + pause:
            asked, pause = time.monotonic(), min(30.0, 1.2 * pause)
            if not active(plan) and not plan.finished():
                raise Refusal(plan.refusal() or "The jobs ended before the work did. Run again to go on.")
