"""The examples of the released manuals, which must keep working whatever today's manual says."""

import re
import shlex
from functools import cache
from pathlib import Path

import typer

from tsafilter.cli import app

RELEASES = ("9fddd7b", "1218ce1")


@cache
def pages(release):
    """A release's file holds only the blocks that earlier ones lack."""
    frozen = Path(__file__).with_name(f"manual_{release}.txt").read_text(encoding="utf-8")
    _, *parts = re.split(r"^# (\S+\.md)\n", frozen, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def released_blocks(page, language, heading=None, release=RELEASES[0]):
    text = pages(release)[page]
    text = text.split(f"## {heading}")[1].split("\n## ")[0] if heading else text
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def command_lines(block):
    """The arguments of each line that calls tsafilter, without what the shell itself would act on."""
    lines = block.replace("\\\n", "").splitlines()
    words = [shlex.split(line.split(" > ")[0], comments=True) for line in lines]
    return [arguments for program, *arguments in filter(None, words) if program.endswith("tsafilter")]


def released_commands(page, heading=None, language="sh", release=RELEASES[0]):
    return command_lines("".join(released_blocks(page, language, heading, release)))


@cache
def _program():
    return typer.main.get_command(app)


def parsed(arguments):
    """A line's options by name, without running it."""
    command = _program()
    while arguments and hasattr(command, "commands"):
        command, arguments = command.commands[arguments[0]], arguments[1:]
    return command.make_context("tsafilter", list(arguments)).params
