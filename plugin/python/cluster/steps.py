"""The work of each step. It writes into a draft folder and renames that last, so it is done wholly or not at all."""

import os
import shutil
import time
import uuid
from pathlib import Path
from typing import Dict

import host
from plan import FINISH, FIT, Parameters, Plan, Refusal, text_of, title
from planning import check_unchanged

# Marks a part that has no rasters, because a series has fewer periods than parts.
EMPTY = "empty"


def run_algorithm(plan: Plan, step: str, draft: Path, name: str, parameters: Parameters) -> None:
    def warn(warning: str) -> None:
        with open(draft / "warnings.txt", "a", encoding="utf-8") as file:
            print(warning, file=file)

    host.run(name, parameters, lambda percent: plan.report(step, percent), warn)


def fit(plan: Plan, draft: Path, threads: int) -> None:
    parameters = {**(plan.work.fit or {}), "THREADS": threads, "OUTPUT_MODEL": str(draft / "model.gpkg")}
    run_algorithm(plan, FIT, draft, "fit", parameters)


def predict(plan: Plan, part: str, draft: Path, threads: int) -> None:
    parameters = {**plan.work.predict, "MODEL": plan.model(), "THREADS": threads, "PART": f"{part}/{plan.work.parts}"}
    parameters.update({name: str(draft / f"{name}.tif") for name in plan.work.rasters})
    run_algorithm(plan, part, draft, "predictraster", parameters)
    if not any(draft.glob("*.tif")):
        (draft / EMPTY).touch()


def finish(plan: Plan, draft: Path, threads: int) -> None:
    """Earlier outputs stay as they are until all the new ones are whole."""
    from joining import DamagedPart, join

    def beside(destination: str) -> Path:
        folder = Path(destination).parent / f".unfinished-{plan.work.name}"
        folder.mkdir(exist_ok=True)
        return folder / Path(destination).name

    filled = [part for part in plan.parts if not (plan.result(part) / EMPTY).exists()]
    staged: Dict[str, Path] = {}
    try:
        for index, (name, destination) in enumerate(plan.work.rasters.items()):
            staged[destination] = beside(destination)
            join([plan.result(part) / f"{name}.tif" for part in filled], staged[destination], threads,
                 lambda share: plan.report(FINISH, 100 * (index + share) / len(plan.work.rasters)))
        if plan.work.model_copy:
            staged[plan.work.model_copy] = beside(plan.work.model_copy)
            shutil.copyfile(plan.model(), staged[plan.work.model_copy])
        for destination, path in staged.items():
            # Stale statistics and overviews would show the old map. A CRS that TIFF cannot hold is in the .aux.xml.
            for suffix in (".aux.xml", ".ovr", ".msk", "-wal", "-shm"):
                Path(destination + suffix).unlink(missing_ok=True)
            if os.path.exists(f"{path}.aux.xml"):
                os.replace(f"{path}.aux.xml", destination + ".aux.xml")
            os.replace(path, destination)
    except DamagedPart as damage:
        shutil.rmtree(damage.args[0].parent)
        raise Refusal(f"'{damage.args[0]}' was damaged, and is removed. Run again to make it anew.") from None
    finally:
        for path in staged.values():
            shutil.rmtree(path.parent, ignore_errors=True)
    # Each part repeats the warnings of the fit.
    steps = [FIT, *plan.parts]
    warnings = [line for step in steps for line in text_of(plan.result(step) / "warnings.txt").splitlines()]
    kept = [line for line in dict.fromkeys(warnings) if line.partition(": ")[2] not in warnings]
    (draft / "warnings.txt").write_text("".join(line + "\n" for line in kept), encoding="utf-8")


def run_step(plan: Plan, step: str, threads: int) -> bool:
    """False if the step was refused, which the plan then records."""
    if plan.result(step).exists():
        return True
    began = time.monotonic()
    plan.report(step, 0)
    draft = plan.folder / "drafts" / f"{step}-{uuid.uuid4().hex}"
    try:
        draft.mkdir()
        os.chdir(plan.work.start)
        if step == FINISH:
            finish(plan, draft, threads)
        else:
            check_unchanged(plan)
            fit(plan, draft, threads) if step == FIT else predict(plan, step, draft, threads)
        if not plan.result(step).exists():
            draft.rename(plan.result(step))
    except (Refusal, OSError) as error:
        print(error, flush=True)
        plan.refuse(step, str(error))
        return False
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    if step == FINISH:
        for leftover in [*map(plan.result, plan.parts), *(plan.folder / "drafts").iterdir()]:
            shutil.rmtree(leftover, ignore_errors=True)
    print(f"{title(step)} took {time.monotonic() - began:.1f} s.", flush=True)
    return True
