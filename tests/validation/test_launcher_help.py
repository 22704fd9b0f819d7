"""The one command `irs-cellfree` offers all the others."""

import pytest

from validation import launcher


@pytest.mark.parametrize("command", launcher.COMMANDS)
def test_the_launcher_lists_each_command(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        launcher.main([])
    assert f"  {command} " in capsys.readouterr().out


@pytest.mark.parametrize("command", launcher.COMMANDS)
def test_each_commands_help_names_the_launcher(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        launcher.main([command, "-h"])
    assert f"usage: irs-cellfree {command} " in capsys.readouterr().out
