"""The `slurm` launcher: one supervisor per cluster node, in this allocation or a new one."""

import os
import shlex

from peeropt.deploy import addresses
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import Invitation, Launcher, log
from peeropt.deploy.launchers.local import THIS_PEEROPT
from peeropt.deploy.programs import ask, quoted, require

# Without these, the loss of one task or node ends all the others.
_SURVIVE = ["--kill-on-bad-exit=0", "--wait=0", "--no-kill"]


class Slurm(Launcher):
    def check(self) -> None:
        require("srun", "run this on the cluster, on a login node or in a job")
        allocated = os.environ.get("SLURM_JOB_NODELIST")
        only = [f"--nodes={allocated}"] if allocated else []
        answer = ask(["sinfo", "--noheader", "--Node", "--format=%o", *only])
        if answer.returncode:
            raise LaunchError(f"Slurm does not answer: see `sinfo`{quoted(answer.stderr)}")
        self._route = next(filter(None, addresses.reachable_from(answer.stdout.split()[:8])), "")
        if not self._coordinator_host(self._route):
            raise LaunchError(
                "cannot tell by which address the cluster's nodes reach this machine: set "
                "deploy.advertise"
            )

    def listen_on(self) -> str:
        return (not self.settings.advertise and self._route) or addresses.everywhere()

    def start(self, invitation: Invitation) -> None:
        if allocated := os.environ.get("SLURM_JOB_NUM_NODES"):
            count = min(int(allocated), len(self.site.nodes))
            shape = [f"--nodes={count}", f"--ntasks={count}", "--whole", "--overlap"]
        else:
            log.info("asking Slurm for an allocation")
            shape, self.startup_seconds = ["--job-name=peeropt"], None
        join = shlex.join(self._join(invitation, self._coordinator_host(self._route)))
        program = self.settings.command or shlex.join(THIS_PEEROPT)
        script = f'exec {program} {join} --share "$SLURM_NTASKS" --name "$SLURMD_NODENAME"'
        options = [*shape, "--ntasks-per-node=1", "--cpu-bind=none", "--input=all", *_SURVIVE]
        command = ["srun", *options, *self.settings.srun_options, "sh", "-c", script]
        self._spawn("srun", command, invitation.secret)
