"""A study in which zero-forcing has more streams than antennas."""

from tests.support.studies import run_here


def test_overloaded_zero_forcing_is_named_and_its_fair_form_is_tabled(tmp_path, capsys):
    path = tmp_path / "study.toml"
    path.write_text('schemes = ["rzf"]\ndraws = 5\nfigures = []')
    summary = run_here(path)

    printed = capsys.readouterr()
    assert "inverts 8 streams with 4 antennas" in printed.err
    assert "one stream" in printed.out
    (overloaded,) = summary["rows"]
    assert summary["fair_forms"][0]["rate"]["mean"] > overloaded["rate"]["mean"]
