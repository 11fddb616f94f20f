"""What every command shares: notes on standard error, and errors as exit statuses."""

import io
import logging
import os
import sys

import click

from peeropt.deploy.errors import LaunchError, tell
from peeropt.node.errors import PeerFailed, ScenarioError


def format_record(record: logging.LogRecord) -> str:
    prefix = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
    return prefix + record.getMessage()


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(format_record(record))


class Program(click.Group):
    def invoke(self, ctx: click.Context) -> None:
        log = logging.getLogger("peeropt")
        log.handlers, log.propagate = [_Stderr()], False
        log.setLevel(logging.INFO)
        if isinstance(sys.stdout, io.TextIOWrapper):  # whatever the locale, no name is fatal
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            super().invoke(ctx)
        except (ScenarioError, LaunchError, PeerFailed) as error:
            log.error(error)
            ctx.exit(2 if isinstance(error, ScenarioError) else 1)
        except MemoryError:
            log.error("out of memory: use fewer nodes or coordinates; what was written can be read")
            ctx.exit(1)
        except KeyboardInterrupt:
            log.warning("interrupted")
            ctx.exit(130)
        except BrokenPipeError:  # as in `peeropt export RUN | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
