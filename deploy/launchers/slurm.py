"""The `slurm` launcher: one supervisor per cluster node, in this allocation or a new one."""

import os
import re
import shlex
import time

from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import Ending, Invitation, Launcher, log
from peeropt.deploy.launchers.local import THIS_PEEROPT
from peeropt.deploy.programs import ask, quoted, require
from peeropt.deploy.site import Site
from peeropt.node.links import addresses

# Without these, the loss of one task or node ends all the others.
_SURVIVE = ["--kill-on-bad-exit=0", "--wait=0", "--no-kill"]
_TASK_ENDED = re.compile(r"^srun: error: (\S+): tasks? [\d,-]+: (.*)$", re.MULTILINE)
_OUTPUT_SECONDS = 10.0


class Slurm(Launcher):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._unreported: dict[str, tuple[str, float]] = {}
        """How each task has ended, and when we learnt of it."""
        self._tasks_printed = False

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
        given = self.settings.srun_options
        if allocated := os.environ.get("SLURM_JOB_NUM_NODES"):
            # For a step that flag means another thing, and srun refuses it beside --overlap.
            given = [option for option in given if option.partition("=")[0] != "--exclusive"]
            count = min(int(allocated), len(self.site.nodes))
            shape = [f"--nodes={count}", f"--ntasks={count}", "--whole", "--overlap"]
        else:
            log.info("asking Slurm for an allocation")
            shape, self.startup_seconds = ["--job-name=peeropt"], None
        join = shlex.join(self._join(invitation, self._coordinator_host(self._route)))
        program = self.settings.command or shlex.join(THIS_PEEROPT)
        script = f'exec {program} {join} --share "$SLURM_NTASKS" --name "$SLURMD_NODENAME"'
        options = [*shape, "--ntasks-per-node=1", "--cpu-bind=none", "--input=all", *_SURVIVE]
        # A job's own --export=NONE would hold for its steps too, and leave them without a PATH.
        command = ["srun", *options, "--export=ALL", *given, "/bin/sh", "-c", script]
        self._spawn("srun", command, invitation.secret)

    def joined(self, name: str) -> None:
        self.startup_seconds = Launcher.startup_seconds  # the wait in the queue is over

    def ended(self) -> dict[str, Ending]:
        """Add the tasks whose failure srun has reported, as srun itself stays while any does."""
        ended, output = super().ended(), self._new_output("srun")
        self._tasks_printed |= any(not line.startswith("srun: ") for line in output.splitlines())
        for name, how in _TASK_ENDED.findall(output):
            self._unreported[name] = how, time.monotonic()
        for name, (how, since) in list(self._unreported.items()):
            # The report of a task's exit can overtake the output that says why.
            awaited = how.startswith("Exited") and not (self._tasks_printed or ended)
            if not awaited or time.monotonic() > since + _OUTPUT_SECONDS:
                del self._unreported[name]
                ended[name] = Ending(f"the task on {name} ended ({how}){self._tail('srun')}")
        return ended
