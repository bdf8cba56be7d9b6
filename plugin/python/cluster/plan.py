"""The folder that holds a run: what was asked, and which steps are done. Every machine sees the same one."""

import json
import os
import uuid
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Dict, List, Optional

FORMAT = 1
FIT, FINISH = "fit", "finish"

Parameters = Dict[str, Any]


class Refusal(Exception):
    """A failure that running again would only repeat. Its text names the cause and the remedy."""


def write_whole(path: Path, text: str, mode: int = 0o666) -> None:
    """A reader on another machine sees the old text or the new, never a piece."""
    draft = path.with_name(f".{uuid.uuid4().hex}")
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT, mode), "w", encoding="utf-8") as file:
        file.write(text)
    os.replace(draft, path)


def text_of(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except FileNotFoundError:
        return ""


def stamp(path: str) -> Optional[List[int]]:
    """Changes when the file does. Some shared file systems keep whole seconds only."""
    return [os.path.getsize(path), int(os.path.getmtime(path))] if os.path.exists(path) else None


@dataclass
class Work:
    """What decides the result. It never changes once it is planned."""

    start: str  # The folder that relative paths start from
    asked: Parameters
    fit: Optional[Parameters]  # None if a model was given
    predict: Parameters
    rasters: Dict[str, str]  # The destination of each raster output
    model_copy: Optional[str]
    inputs: Dict[str, Optional[List[int]]]
    parts: int
    software: str
    name: str = field(default_factory=lambda: "chs-" + uuid.uuid4().hex[:10])


@dataclass
class Resources:
    """How the steps are run. Each submission may change it."""

    threads: Optional[int] = None
    attempts: int = 3
    sbatch: List[str] = field(default_factory=list)
    sbatch_fit: List[str] = field(default_factory=list)


class Plan:
    """The steps are FIT, the parts "1", "2" ..., and FINISH. A step is done once its folder is in `done`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            saved = json.loads((folder / "plan.json").read_text(encoding="utf-8"))
            if saved.pop("format") != FORMAT:
                raise ValueError("it is from another version of the plugin")
            self.work = Work(**saved)
            self.resources = Resources(**json.loads(text_of(folder / "resources.json") or "{}"))
        except FileNotFoundError:
            raise Refusal(f"'{folder}' holds no plan. To make one, give 'run' the parameters after --.") from None
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise Refusal(f"The plan in '{folder}' cannot be read ({error}). Plan again in a new folder.") from None
        self.parts = [str(number) for number in range(1, self.work.parts + 1)]

    @staticmethod
    def create(folder: Path, work: Work) -> "Plan":
        if folder.exists() and any(folder.iterdir()):
            raise Refusal(f"'{folder}' already holds other files. Name a new or empty folder for the plan.")
        for name in ("done", "drafts", "progress", "refused"):
            (folder / name).mkdir(parents=True)
        # A layer's address may hold a password, and GDAL repeats addresses in its own messages.
        (folder / "logs").mkdir(0o700)
        write_whole(folder / "plan.json", json.dumps({"format": FORMAT, **asdict(work)}, indent=1), 0o600)
        return Plan(folder)

    def save_resources(self) -> None:
        write_whole(self.folder / "resources.json", json.dumps(asdict(self.resources), indent=1))

    def result(self, step: str) -> Path:
        return self.folder / "done" / step

    def model(self) -> str:
        return self.work.predict["MODEL"] if self.work.fit is None else str(self.result(FIT) / "model.gpkg")

    def finished(self) -> bool:
        return self.result(FINISH).exists() and all(map(os.path.exists, self.work.rasters.values()))

    def lacks_fit(self) -> bool:
        return self.work.fit is not None and not self.result(FIT).exists()

    def missing_parts(self) -> List[str]:
        done = set(os.listdir(self.folder / "done"))
        return [part for part in self.parts if part not in done]

    def refusal(self) -> str:
        """Why a step was refused; empty if none was."""
        for path in sorted((self.folder / "refused").glob("[!.]*")):
            return f"{title(path.name)} failed: {text_of(path)}"
        return ""

    def refuse(self, step: str, message: str) -> None:
        write_whole(self.folder / "refused" / step, message)

    def report(self, step: str, percent: float) -> None:
        write_whole(self.folder / "progress" / step, f"{percent:.0f}")

    def forget(self, kind: str) -> None:
        """Clears "progress" or "refused", ahead of another attempt."""
        for path in (self.folder / kind).glob("[!.]*"):
            path.unlink(missing_ok=True)

    def progress(self) -> str:
        if self.finished():
            return "Finished."
        begun = {path.name: int(text_of(path) or 0) for path in (self.folder / "progress").glob("[!.]*")}
        if self.lacks_fit():
            return f"Fitting: {begun[FIT]}%" if FIT in begun else "The fit has not begun."
        missing = self.missing_parts()
        if not missing:
            return f"Joining the parts: {begun.get(FINISH, 0)}%"
        done = len(self.parts) - len(missing)
        percent = (100 * done + sum(begun.get(part, 0) for part in missing)) // len(self.parts)
        running = sum(part in begun for part in missing)
        return f"Predicting: {percent}%, with {done} of {len(self.parts)} parts done and {running} begun"


def title(step: str) -> str:
    return {FIT: "The fit", FINISH: "The last step"}.get(step, f"Part {step}")
