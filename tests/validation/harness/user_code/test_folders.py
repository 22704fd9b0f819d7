"""Which files under a solver's folders count as its inputs."""

from validation.harness.user_code.folders import files_under

OUR_OUTPUTS = [
    "report.html",
    "results.json",
    "draws.csv",
    "figures/rate.csv",
    "checkpoint.sqlite",
    "trip/export.json",
    "trip/points.csv",
    "trip/channels_0.mat",
]
USERS_FILES = ["data.csv", ".hidden.h5", "trip/model.mat", "other/results.json"]


def test_our_outputs_are_no_inputs_even_beside_the_solver(tmp_path):
    for name in OUR_OUTPUTS + USERS_FILES:
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.touch()

    inputs = files_under([str(tmp_path)])
    assert set(inputs) == {str(tmp_path / name) for name in USERS_FILES}
