import pkgutil
import re

import pytest

from cli import commands
from cli.app import COMMANDS


def test_the_help_lists_every_command(cuffless):
    assert set(COMMANDS) == {module.name for module in pkgutil.iter_modules(commands.__path__)}
    listed = re.findall(r"^\W{1,3}([a-z]+)  ", cuffless("--help").out, re.MULTILINE)
    assert sorted(listed) == sorted(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_wrong_flag_is_wrong_usage(cuffless, name):
    assert "Usage" in cuffless(name, "-h").out
    outcome = cuffless(name, "--no-such-flag")
    assert (outcome.status, outcome.out) == (2, "")


def test_the_version_is_shown(cuffless):
    assert cuffless("--version").out.startswith("cuffless ")
