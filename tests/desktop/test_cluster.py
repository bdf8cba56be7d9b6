"""The cluster command without Slurm, or with stand-ins for it. scripts/slurm-test.sh runs it with the real one."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

import numpy as np
from osgeo import gdal

from guarded_server import PASSWORD
from launch import HERE, PLUGINS, environment, qgis_process
from rasters import write

# Whatever a shell, sbatch or a format string could take for its own.
AWKWARD = "it's $(touch hit) `touch hit` 100%j; é \"x\""


def text_if_there(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


class ClusterCase(unittest.TestCase):
    wanted = ("OUTPUT_MEAN", "OUTPUT_SD", "OUTPUT_QUANTILES", "OUTPUT_DRAWS")

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)
        self.plan = self.folder / f"plan {AWKWARD}"
        self.variables = environment(self.folder)
        rows, columns = np.mgrid[:10, :13]
        self.cells = write(self.folder / f"{AWKWARD}.tif", np.sin(columns / 2) + np.cos(rows * columns / 20), 100)
        self.asked = [f"RESPONSES={self.cells}", "CELL_SIZE=4.5", "DRAWS=2", "KNOT_SPACING=100", "SEED=5"]

    def outputs(self, prefix):
        return [f"{name}={self.folder / prefix} {AWKWARD}{name}.tif" for name in self.wanted]

    def start(self, command, *arguments):
        words = [sys.executable, PLUGINS / "changeofsupport/cluster", command, self.plan, *arguments]
        return subprocess.Popen(words, env=self.variables, cwd=self.folder, text=True, stdout=subprocess.PIPE,
                                stderr=subprocess.STDOUT, start_new_session=True)

    def call(self, command, *arguments, status=0):
        process = self.start(command, *arguments)
        said = process.communicate(timeout=150)[0]
        self.assertEqual(process.returncode, status, said)
        return said

    def wait_until(self, condition):
        """The limit only keeps a broken run from hanging."""
        limit = time.monotonic() + 150
        while not (found := condition()):
            self.assertLess(time.monotonic(), limit)
            time.sleep(0.05)
        return found

    def assert_as_a_single_run(self):
        done = qgis_process(["run", "changeofsupport:fit", "--", *self.asked, *self.outputs("one")], self.variables)
        self.assertEqual(done.returncode, 0, done.stderr)
        for pair in zip(self.outputs("one"), self.outputs("many")):
            one, many = (gdal.Open(word.partition("=")[2]) for word in pair)
            np.testing.assert_array_equal(many.ReadAsArray(), one.ReadAsArray())
            self.assertEqual(*[(dataset.GetGeoTransform(), dataset.GetProjection()) for dataset in (one, many)])
            bands = [dataset.GetRasterBand(dataset.RasterCount) for dataset in (one, many)]
            self.assertEqual(*[(band.GetDescription(), band.DataType, str(band.GetNoDataValue())) for band in bands])
            self.assertEqual(*[dataset.GetMetadata() | {"HISTORY": ""} for dataset in (one, many)])
        self.assertEqual([*self.folder.rglob("hit"), *self.folder.glob(".unfinished*")], [])


class Local(ClusterCase):
    def test_killed_work_is_made_up_and_equals_a_single_run(self):
        command = ["--local", "--tasks=3", "--", *self.asked, *self.outputs("many")]
        with self.start("run", *command) as first:
            self.wait_until(lambda: first.poll() is not None or (self.plan / "progress/1").exists())
            (task,) = Path(f"/proc/{first.pid}/task/{first.pid}/children").read_text().split()
            os.kill(int(task), signal.SIGKILL)
            self.wait_until(lambda: first.poll() is not None or (self.plan / "done/1").exists())
            os.killpg(first.pid, signal.SIGKILL)
            self.assertIn("Part 1 was killed, and is run again", first.communicate()[0])
        kept = {name: (self.plan / "logs" / name).read_text() for name in ("fit.log", "1.log")}
        self.assertIn("parts done", self.call("status", status=1))

        self.assertIn("OUTPUT_MEAN: ", self.call("run", "--local", "--jobs=2"))
        self.assertEqual({name: (self.plan / "logs" / name).read_text() for name in kept}, kept)
        self.assert_as_a_single_run()
        self.assertIn("other parameters", self.call("run", *command, "DEGREE=3", status=1))
        os.utime(self.cells, (0, 0))
        self.assertIn("has changed", self.call("run", "--local", status=1))

    def test_clips_and_known_cells_are_as_in_a_single_run(self) -> None:
        rows, columns = np.mgrid[:10, :13]
        rain = np.maximum(np.sin(columns / 2) + np.cos(rows / 3), 0)
        gappy = write(self.folder / "rain.tif", np.where(rows + columns < 4, np.nan, rain), 100)
        land = self.folder / "land.csv"
        ring = "500000 5000010,500850 5000010,500850 5001000,500000 5001000,500000 5000010"
        land.write_text(f'WKT,id\n"POLYGON(({ring}))",1\n')
        gdal.VectorTranslate(str(self.folder / "land.gpkg"), str(land), dstSRS="EPSG:32633", reproject=False,
                             geometryType="POLYGON")
        self.wanted = ("OUTPUT_MEAN", "OUTPUT_SD")
        self.asked = [f"RESPONSES={gappy}", f"TEMPLATE={gappy}", "FAMILY=4", "KNOT_SPACING=200", "KEEP_KNOWN=true",
                      "CLIP_TO_SOURCES=true", f"CLIP={self.folder / 'land.gpkg'}"]
        table = f"OUTPUT_SUMMARY=ogr:dbname='{self.folder / 'tables.gpkg'}' table=\"effects\""
        self.call("run", "--local", "--tasks=2", "--", *self.asked, *self.outputs("many"), table)
        self.assert_as_a_single_run()
        mean = gdal.Open(self.outputs("many")[0].partition("=")[2]).ReadAsArray()
        np.testing.assert_array_equal(mean, np.where((rows + columns < 4) | (columns > 8), np.nan, rain).astype("f"))
        self.assertIsNotNone(gdal.OpenEx(str(self.folder / "tables.gpkg")).GetLayerByName("effects"))

    def test_a_password_stays_in_the_private_plan(self) -> None:
        self.variables["no_proxy"] = "127.0.0.1"
        server = subprocess.Popen([sys.executable, HERE / "guarded_server.py", self.folder], stdout=subprocess.PIPE)
        self.addCleanup(server.communicate)
        self.addCleanup(server.kill)
        shutil.copy(self.cells, self.folder / "cells.tif")
        address = f"http://ann:{PASSWORD}@127.0.0.1:{int(server.stdout.readline())}/cells.tif"
        asked = [f"RESPONSES={address}", "KNOT_SPACING=400", "OUTPUT_MEAN=mean.tif"]
        said = self.call("run", *asked, status=2) + self.call("run", "--", address, status=1)
        said += self.call("run", "--", *asked, f"OUTPUT_REPORT={address}", status=1)
        said += self.call("run", "--local", "--tasks=1", "--", *asked, "OUTPUT_MODEL=model.gpkg")
        self.assertNotIn(PASSWORD, said)
        files = [file for file in self.folder.rglob("*") if file.is_file() and PASSWORD.encode() in file.read_bytes()]
        self.assertEqual(files, [self.plan / "plan.json"])
        self.assertEqual([path.stat().st_mode & 0o077 for path in (files[0], self.plan / "logs")], [0, 0])

    def test_a_step_ends_with_the_command_that_started_it(self) -> None:
        with self.start("run", "--local", "--tasks=1", "--", *self.asked, *self.outputs("many")) as command:
            children = Path(f"/proc/{command.pid}/task/{command.pid}/children")
            self.wait_until((self.plan / "logs/fit.log").exists)
            (step,) = self.wait_until(lambda: children.read_text().split())
            command.kill()
        # A process that has ended has no command line, even before it is reaped.
        self.wait_until(lambda: not text_if_there(Path(f"/proc/{step}/cmdline")))
        self.assertFalse((self.plan / "done/fit").exists())

    def test_an_output_never_replaces_an_input(self):
        view = gdal.Translate(str(self.folder / "view.vrt"), self.cells).GetDescription()
        said = self.call("run", "--local", "--", f"RESPONSES={view}", f"OUTPUT_SD={self.cells}", status=1)
        self.assertIn("would overwrite the input", said)
        self.assertFalse(self.plan.exists())


class StandInSlurm(ClusterCase):
    """Scripts that run nothing take the place of Slurm's commands. Each notes its arguments in a file."""

    def install(self, **scripts: str) -> None:
        (self.folder / "bin").mkdir()
        for name, script in {"scancel": "", **scripts}.items():
            (self.folder / "bin" / name).write_text(f'#!/bin/sh\nprintf "%s\\n" "$*" >>{name}.log\n{script}\n')
            (self.folder / "bin" / name).chmod(0o755)
        self.variables["PATH"] = f"{self.folder / 'bin'}:{self.variables['PATH']}"

    def calls(self, name: str) -> list[str]:
        return (self.folder / f"{name}.log").read_text().splitlines()

    def submit(self, *options: str) -> str:
        return str(self.call("run", "--tasks=2", "--no-wait", *options, "--", *self.asked, *self.outputs("many")))

    def test_jobs_are_sought_on_the_cluster_that_took_them(self) -> None:
        self.install(sbatch="echo '77;big'", squeue='case "$*" in *=big*) echo "CLUSTER: big"; cat queue;; esac')
        (self.folder / "queue").write_text("77\n")
        self.submit("--sbatch=--clusters=small,big")
        self.assertIn("already working", self.call("run", "--no-wait"))
        self.assertEqual(["--clusters=big" in call for call in self.calls("sbatch")], [False, True, True])
        self.call("cancel")
        self.assertIn("--clusters=big", self.calls("scancel")[0])
        (self.folder / "queue").write_text("")
        self.call("status", status=1)

    def test_a_busy_controller_is_asked_again_and_no_job_is_doubled(self) -> None:
        def once(name: str) -> str:
            return f'if [ "$(wc -l <{name}.log)" = 1 ]; then echo "Socket timed out" >&2; exit 1; fi\n'

        # The first job is taken, though its answer is lost.
        self.install(sbatch='echo "76 ${1#--comment=}" >>queue\n' + once("sbatch") + "echo 77",
                     squeue=once("squeue") + "head -1 queue")
        self.assertIn("in jobs 76, 77, 77.", self.submit())
        self.assertEqual(len(self.calls("sbatch")), 3)


if __name__ == "__main__":
    unittest.main()
