"""Runs clang-tidy on the project's sources, many files at a time.

Nearly all of clang-tidy's time goes into the headers of Eigen, Qt and QGIS. Files that share their compiler options are
therefore included into one batch, which reads those headers once. A file that does not compile in company (two files
may use one name for private helpers) moves to a later batch, and is finally checked alone.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BATCH_SIZE = 40

Options = tuple[str, ...]


def compiler_options(command: str) -> Options:
    """The options that decide how a file parses, without those that only tell its target from another."""
    words = shlex.split(command)
    options: list[str] = []
    for word, following in zip(words, words[1:]):
        if word == "-isystem" and "_autogen" not in following:
            options += [word, following]
        elif word.startswith(("-D", "-I", "-std=", "-W", "-fPIC")) and not re.search("_autogen|_EXPORTS$", word):
            options.append(word)
    return tuple(options)


def batches(build: Path, wanted: list[Path]) -> list[tuple[Options, list[Path]]]:
    groups: dict[Options, set[Path]] = defaultdict(set)
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source = Path(entry["file"]).resolve()
        if not source.is_relative_to(build) and any(source.is_relative_to(path) for path in wanted):
            groups[compiler_options(entry["command"])].add(source)
    found = [
        (options, sorted(sources)[start : start + BATCH_SIZE])
        for options, sources in groups.items()
        for start in range(0, len(sources), BATCH_SIZE)
    ]
    return sorted(found, key=lambda batch: -len(batch[1]))


def clang_tidy(options: Options, sources: list[Path], *arguments: str) -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as scratch:
        # The output of moc is not ours to check, and the sources parse without it.
        for source in sources:
            Path(scratch, source.stem + ".moc").touch()
        unit = sources[0]
        if len(sources) > 1:
            unit = Path(scratch, "batch.cpp")
            lines = (f'#define main main{i}\n#include "{path}"\n#undef main\n' for i, path in enumerate(sources))
            unit.write_text("".join(lines))
        command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", *arguments, str(unit), "--"]
        return subprocess.run([*command, *options, f"-I{scratch}", "-ferror-limit=0"], capture_output=True, text=True)


def misfits(options: Options, sources: list[Path]) -> list[Path]:
    """The files that keep a batch from compiling."""
    if len(sources) == 1:
        return []
    output = clang_tidy(options, sources, "--checks=-*,misc-unused-alias-decls").stdout
    named = {Path(name) for name in re.findall(r"^(.+?):\d+:\d+: error: .*\[clang-diagnostic-error\]$", output, re.M)}
    if not named:
        return []
    return [source for source in sources[1:] if source in named] or sources[len(sources) // 2 :]


def check(options: Options, sources: list[Path]) -> bool:
    # Highway includes such a file again for each instruction set, which works once in a translation unit.
    alone = [source for source in sources if "foreach_target.h" in source.read_text()]
    passed = all([report(options, [source]) for source in alone])
    waiting = [source for source in sources if source not in alone]
    while waiting:
        batch, waiting = waiting, []
        while moved := misfits(options, batch):
            batch = [source for source in batch if source not in moved]
            waiting += moved
        passed &= report(options, batch)
    return passed


def report(options: Options, sources: list[Path]) -> bool:
    done = clang_tidy(options, sources)
    print(f"clang-tidy: {sources[0].relative_to(ROOT)} and {len(sources) - 1} more", flush=True)
    if done.returncode:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("build", type=Path, help="a folder configured without precompiled headers")
    parser.add_argument("paths", type=Path, nargs="*", default=[ROOT])
    arguments = parser.parse_args()
    work = batches(arguments.build.resolve(), [path.resolve() for path in arguments.paths])
    if not work:
        parser.error("the build compiles no file there")
    with ThreadPoolExecutor(arguments.jobs) as pool:
        return 0 if all(list(pool.map(lambda batch: check(*batch), work))) else 1


if __name__ == "__main__":
    sys.exit(main())
