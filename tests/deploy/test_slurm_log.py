from pathlib import Path

from peeropt.deploy.launchers.slurm import Slurm
from peeropt.deploy.site import DeploySettings, Site


def test_a_task_is_reported_with_the_output_that_its_exit_overtook():
    slurm = Slurm(Site(DeploySettings(), Path(), [], [], {}))
    with Path("srun.log").open("w", buffering=1) as log:
        log.write("srun: error: n2: task 1: Exited with exit code 127\n")
        log.write("srun: error: n3: task 2: Killed\n")
        assert list(slurm.ended()) == ["n3"]
        log.write("./picky: 3: no-such: not found\n")
        assert "no-such: not found" in slurm.ended()["n2"].explanation
        assert not slurm.ended()
