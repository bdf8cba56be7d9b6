"""Shares one fit and its rasters among the nodes of a Slurm cluster, or runs them here so that they can be resumed.

  python3 cluster run FOLDER --tasks 40 -- RESPONSES=coarse.tif CELL_SIZE=30 OUTPUT_MEAN=mean.tif

The parameters are those of changeofsupport:fit, or with MODEL those of changeofsupport:predictraster. FOLDER keeps the
plan, the logs and the finished parts. Run again, with or without the parameters, to do only what is missing.
"""

import argparse
import os
import shutil
import signal
import sys
import time
from pathlib import Path
from typing import Callable, List

import local
import slurm
from plan import FINISH, Plan, Refusal, text_of
from planning import check_unchanged, parse, plan_work
from steps import run_step

USUAL_TASKS = 16


def whole_number(most: int) -> Callable[[str], int]:
    def checked(text: str) -> int:
        if not (text.isdecimal() and 1 <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"give a whole number from 1 to {most}")
        return int(text)

    return checked


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser("cluster", description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = main.add_subparsers(dest="command", required=True, metavar="{run,status,cancel}")
    run = commands.add_parser("run", help="plan the work, or go on with it")
    step = commands.add_parser("step")
    for command in (run, step, commands.add_parser("status", help="say how far the work is"),
                    commands.add_parser("cancel", help="stop the Slurm jobs, and keep what is done")):
        command.add_argument("folder", metavar="FOLDER")
    run.add_argument("--tasks", type=whole_number(100000), help=f"parts to cut the rasters into ({USUAL_TASKS})")
    run.add_argument("--threads", type=whole_number(1024), help="cores for each step (1 under Slurm, or else all)")
    run.add_argument("--attempts", type=whole_number(100), help="times to start a step that is killed (3)")
    run.add_argument("--sbatch", action="append", metavar="OPTION", help="for every job, as in --sbatch=--mem=8G")
    run.add_argument("--sbatch-fit", action="append", metavar="OPTION", help="for the job that fits")
    run.add_argument("--no-wait", action="store_true", help="return once the Slurm jobs are submitted")
    run.add_argument("--local", action="store_true", help="run on this machine even if it has Slurm")
    run.add_argument("--jobs", type=whole_number(1024), default=1, help="parts at a time on this machine (1)")
    step.add_argument("step")
    step.add_argument("--threads", type=int)
    step.add_argument("--attempt", type=int)
    step.add_argument("--end-with-parent", action="store_true")
    return main


def display(plan: Plan) -> Callable[[], None]:
    """Prints the progress when it has changed, and at most once a second."""
    last, when = "", 0.0

    def show() -> None:
        nonlocal last, when
        if time.monotonic() > when + 1:
            when, line = time.monotonic(), plan.progress()
            if line != last and not plan.finished():
                print(last := line, flush=True)

    return show


def open_plan(folder: Path, options: argparse.Namespace, words: List[str]) -> Plan:
    asked = parse(words)
    if asked and not (folder / "plan.json").exists():
        return Plan.create(folder, plan_work(asked, options.tasks or USUAL_TASKS, folder))
    plan = Plan(folder)
    same = not asked or (asked == plan.work.asked and os.path.samefile(".", plan.work.start))
    if not same or options.tasks not in (None, plan.work.parts):
        raise Refusal(f"'{folder}' holds the plan of other parameters or another number of tasks. Name a new folder, "
                      "or leave them out to go on with that plan.")
    check_unchanged(plan)
    return plan


def run(plan: Plan, options: argparse.Namespace) -> None:
    here = options.local or not slurm.available()
    if here and (options.no_wait or options.sbatch or options.sbatch_fit):
        raise Refusal("--no-wait, --sbatch and --sbatch-fit are for Slurm, which this run does not use. Leave them "
                      "out, or run where sbatch is found.")
    if plan.finished():
        print("Nothing is missing.")
    elif slurm.active(plan):
        if here:
            raise Refusal("Slurm is still working on this plan. Wait for it, or cancel it first.")
        print("Slurm is already working on this plan. To change its resources, cancel it first.", flush=True)
    else:
        for name in vars(plan.resources):
            if getattr(options, name) is not None:
                setattr(plan.resources, name, getattr(options, name))
        plan.save_resources()
        plan.forget("refused")
        plan.forget("progress")
        shutil.rmtree(plan.result(FINISH), ignore_errors=True)
        print(f"{len(plan.missing_parts())} of {plan.work.parts} parts are to be done"
              f"{', after the fit' if plan.lacks_fit() else ''}{', on this machine' if here else ''}.", flush=True)
        local.run(plan, options.jobs, display(plan)) if here else slurm.submit(plan, 1)
    if not options.no_wait:
        slurm.watch(plan, display(plan))
        status(plan)


def status(plan: Plan) -> int:
    """0 once the work is finished, 2 while Slurm has it, and otherwise 1."""
    working = not plan.finished() and slurm.active(plan)
    print(plan.progress())
    if not plan.finished():
        print(plan.refusal() or ("Slurm is working on it." if working else "It is not in Slurm's queue."))
        return 2 if working else 1
    for warning in text_of(plan.result(FINISH) / "warnings.txt").splitlines():
        print(f"Warning: {warning}")
    for name, path in plan.work.rasters.items():
        print(f"{name}: {path}")
    return 0


def step(plan: Plan, options: argparse.Namespace) -> int:
    # Python would see Ctrl-C only once the engine returned.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if options.end_with_parent:
        local.end_with_parent()
    name = os.environ["SLURM_ARRAY_TASK_ID"] if options.step == slurm.TASK else options.step
    if plan.refusal() or plan.finished():
        return int(not plan.finished())
    if name == FINISH and plan.missing_parts():
        slurm.submit_again(plan, options.attempt)
        return 0
    return int(not run_step(plan, name, options.threads or int(os.environ.get("SLURM_CPUS_PER_TASK", 1))))


def main(arguments: List[str]) -> int:
    end = arguments.index("--") if "--" in arguments else len(arguments)
    options, others = parser().parse_known_args(arguments[:end])
    if others:
        # They are not repeated, since one may be an address with a password.
        parser().error(f"{len(others)} argument(s) are unknown. The parameters of the run go after --")
    folder = Path(os.path.abspath(options.folder))
    try:
        if options.command == "run":
            run(open_plan(folder, options, arguments[end + 1 :]), options)
        elif options.command == "cancel":
            slurm.cancel(Plan(folder))
        else:
            return status(Plan(folder)) if options.command == "status" else step(Plan(folder), options)
    except (Refusal, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nWhat is done is kept, and Slurm's jobs go on. Run again to go on, or use 'cancel'.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    code = main(sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    # QGIS's own clean-up can crash once Python has begun to free its objects.
    os._exit(code)
