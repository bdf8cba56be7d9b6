"""Submits the missing steps to Slurm: the fit, an array of parts, and a last step that waits for both."""

import itertools
import re
import shutil
import subprocess
import sys
import time
import uuid
from typing import Callable, List

from local import step_command
from plan import FINISH, FIT, Plan, Refusal, text_of, write_whole

# Names reach a step as arguments, so none is ever part of a script.
SCRIPT = '#!/bin/sh\nexec "$@"\n'
# Stands for the part with the number of the array's task.
TASK = "task"
# Seconds to wait before each further try at a controller that is busy or restarting.
PAUSES = (1, 2, 4, 8, 15)
# How long a watch goes on without an answer. The jobs do not need it.
PATIENCE = 1800
# What sbatch says when the controller gave no answer. Anything else is a refusal of the job.
NO_ANSWER = re.compile(r"timed out|Unable to contact|temporarily un|Zero Bytes|Connection re|in standby mode", re.I)


def available() -> bool:
    return shutil.which("sbatch") is not None


def call(*command: str) -> str:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        raise Refusal(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout.strip()


def call_patiently(*command: str) -> str:
    """For a command that does no harm if it is repeated."""
    for pause in PAUSES:
        try:
            return call(*command)
        except Refusal:
            time.sleep(pause)
    return call(*command)


def submitted(plan: Plan) -> bool:
    return (plan.folder / "job.sh").exists() and available()


def on_its_cluster(plan: Plan) -> List[str]:
    """Jobs that were sent to a named cluster are seen only by commands that name it too."""
    name = text_of(plan.folder / "cluster.txt")
    return [f"--clusters={name}"] if name else []


def queued(plan: Plan, columns: str) -> List[str]:
    """A line for each job, which starts with its number. Slurm may put the cluster's name above them."""
    command = ["squeue", *on_its_cluster(plan), "--all", "--noheader", f"--format={columns}"]
    return [line for line in call_patiently(*command, f"--name={plan.work.name}").splitlines() if line[:1].isdigit()]


def active(plan: Plan) -> bool:
    """The last step submits any further attempt before it ends, so a run that goes on always has a job."""
    return submitted(plan) and bool(queued(plan, "%i"))


def cancel(plan: Plan) -> None:
    # The last step would otherwise start, and submit the others again.
    plan.refuse(FINISH, "It was cancelled. Run again to go on.")
    if submitted(plan):
        call_patiently("scancel", *on_its_cluster(plan), f"--name={plan.work.name}")


def submit_once(plan: Plan, options: List[str], script: List[str]) -> str:
    """The job's number. A controller whose answer was lost may have taken the job, so it is sought before a retry."""
    mark = uuid.uuid4().hex
    pauses = list(PAUSES)
    while True:
        try:
            number, _, cluster = call("sbatch", f"--comment={mark}", *options, *script).partition(";")
        except Refusal as failure:
            if not pauses or not NO_ANSWER.search(str(failure)):
                raise
            time.sleep(pauses.pop(0))
            if taken := [line.split()[0] for line in queued(plan, "%F %k") if mark in line]:
                return taken[0]
        else:
            if cluster:
                write_whole(plan.folder / "cluster.txt", cluster)
            return number


def ranges(parts: List[str]) -> str:
    """Such as 1-3,7-7."""
    runs = [list(run) for _, run in itertools.groupby(enumerate(parts), lambda pair: int(pair[1]) - pair[0])]
    return ",".join(f"{run[0][1]}-{run[-1][1]}" for run in runs)


def submit(plan: Plan, attempt: int) -> None:
    def sbatch(step: str, log: str, *options: str) -> str:
        words = [f"--cpus-per-task={plan.resources.threads or 1}", "--requeue", *plan.resources.sbatch, *options]
        # A job can wait only for those of its own cluster, which Slurm may have picked from several.
        words += [*on_its_cluster(plan), "--parsable", f"--job-name={plan.work.name}", f"--chdir={plan.folder}"]
        words += [f"--output={logs}/{log}.log", "--open-mode=append"]
        script = [str(plan.folder / "job.sh"), *step_command(plan), step, f"--attempt={attempt}"]
        return submit_once(plan, words, script)

    # In the name of a log, Slurm fills in whatever follows a percent sign, and drops a backslash.
    logs = str(plan.folder / "logs").replace("%", "%%")
    if "\\" in logs:
        raise Refusal(f"Slurm cannot keep logs in '{plan.folder}', which has a backslash. Name another folder.")
    plan.forget("progress")
    write_whole(plan.folder / "job.sh", SCRIPT)
    if attempt == 1:
        (plan.folder / "cluster.txt").unlink(missing_ok=True)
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
            call_patiently("scancel", *on_its_cluster(plan), *jobs)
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
    asked = answered = time.monotonic()
    pause = 2.0
    while not plan.finished():
        show()
        time.sleep(0.5)
        if time.monotonic() <= asked + pause:
            continue
        try:
            working = active(plan)
            answered = time.monotonic()
        except Refusal as failure:
            if time.monotonic() > answered + PATIENCE:
                raise Refusal(f"{failure} The jobs may still be running. Run again to watch them.") from None
            print(f"Slurm does not answer, and will be asked again. {failure}", file=sys.stderr, flush=True)
            working = True
        asked, pause = time.monotonic(), min(30.0, 1.2 * pause)
        if not working and not plan.finished():
            raise Refusal(plan.refusal() or "The jobs ended before the work did. Run again to go on.")
