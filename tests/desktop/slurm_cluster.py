"""The cluster command on the two-node Slurm that scripts/slurm-test.sh starts. It is not part of CI."""

import json
import subprocess
import unittest

import numpy as np

from rasters import write
from test_cluster import ClusterCase


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


class Slurm(ClusterCase):
    def name(self):
        return json.loads((self.plan / "plan.json").read_text())["name"]

    def tasks(self, state):
        """The number, job and node of the array's tasks."""
        lines = slurm("squeue", "-h", "-r", f"--name={self.name()}", f"--states={state}", "--format=%K %i %N")
        return [line.split() for line in lines.splitlines() if not line.startswith("N/A")]

    def runs(self, step):
        return (self.plan / f"logs/{step}.log").read_text().count(" took ")

    def test_a_killed_task_is_run_again_on_two_nodes(self):
        self.call("run", "--no-wait", "--tasks=6", "--", *self.asked, *self.outputs("many"))
        self.assertIn("Slurm is working", self.call("status", status=2))
        with self.start("run") as watcher:
            victim, job, _ = self.wait_until(lambda: self.tasks("RUNNING"))[-1]
            slurm("scancel", job)
            said = watcher.communicate(timeout=150)[0]
        self.assertEqual(watcher.returncode, 0, said)
        self.assertRegex(said, "already working(.|\n)*of 6 parts done")
        self.assertIn("Submitted 1 part(s)", (self.plan / "logs/finish.log").read_text())
        self.assertEqual([self.runs(step) for step in ("fit", *"123456")], [1] * 7)
        done = self.tasks("COMPLETED")
        self.assertEqual({node for _, _, node in done}, {"n1", "n2"})
        self.assertNotIn(job, [job for number, job, _ in done if number == victim])
        self.assert_as_a_single_run()
        self.assertIn("Nothing is missing", self.call("run"))

    def test_a_second_submission_does_only_what_is_missing(self):
        self.call("run", "--no-wait", "--tasks=5", "--", *self.asked, *self.outputs("many"))
        self.wait_until((self.plan / "done/1").exists)
        self.call("cancel")
        self.wait_until(lambda: not slurm("squeue", "-h", f"--name={self.name()}"))
        missing = 6 - len(list((self.plan / "done").iterdir()))
        self.assertIn("cancelled", self.call("status", status=1))
        self.assertIn(f"Submitted {missing} part(s)", self.call("run", "--sbatch=--time=10"))
        self.assertEqual(self.runs("fit"), 1)
        self.assert_as_a_single_run()

    def test_a_series_is_shared_out_by_its_periods(self):
        rows, columns = np.mgrid[:10, :13]
        maps = np.array([np.sin(columns / 2 + day / 3) + np.cos(rows * columns / 20) for day in range(5)])
        maps[2, 3:6, 4:8] = np.nan
        days = write(self.folder / "days.tif", maps, 100, [f"2024-06-0{day}" for day in range(1, 6)])
        self.asked = [f"RESPONSES={days}", "RESPONSE_VARIABLES=1,all,", "CELL_SIZE=50", "KNOT_SPACING=100"]
        self.wanted = ("OUTPUT_MEAN", "OUTPUT_SD", "OUTPUT_QUANTILES")
        for tasks in (2, 6):
            self.plan = self.folder / f"plan{tasks}"
            said = self.call("run", f"--tasks={tasks}", "--", *self.asked, *self.outputs("many"))
            self.assertEqual("only 5 period(s)" in said, tasks > 5)
            self.assert_as_a_single_run()

    def test_a_refusal_is_reported_and_not_tried_again(self):
        said = self.call("run", "--", *self.asked, "RESPONSE_VARIABLES=1,7,", *self.outputs("many"), status=1)
        self.assertRegex(said, "The fit failed: .*no band '7'")
        self.assertEqual((self.plan / "logs/fit.log").read_text().count("no band"), 1)

    def test_a_refused_submission_leaves_no_job(self):
        said = self.call("run", "--tasks=2000", "--", *self.asked, *self.outputs("many"), status=1)
        self.assertIn("sbatch failed", said)
        self.wait_until(lambda: not slurm("squeue", "-h", f"--name={self.name()}"))
        self.assertFalse((self.plan / "done/fit").exists())


if __name__ == "__main__":
    unittest.main()
