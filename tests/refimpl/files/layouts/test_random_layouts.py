"""Networks that are saved in random ways give the rate that plain NumPy computes for them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import refimpl
from refimpl import InputError
from tests.support.authors import CONTAINERS, mean_rate, save_at_random, toml

pytestmark = pytest.mark.filterwarnings("ignore::refimpl.InputWarning")


def layout_for_writing(saved, container):
    """Return the true layout with its sizes. Designs for a folder are written as one file."""
    layout = saved.layout | {"sizes": saved.sizes}
    if container == "folder":
        for role in ("W", "theta"):
            layout[role] = layout[role] | {"axes": f"draws {layout[role]['axes']}"}
    return layout


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.sampled_from(CONTAINERS), st.booleans())
def test_random_layouts_keep_the_rate_when_read_and_written(
    tmp_path_factory, seed, container, has_equal_sizes
):
    folder = tmp_path_factory.mktemp("layout")
    lengths = [1, 2, 2] if has_equal_sizes else [1, 2, 3]
    saved = save_at_random(folder, np.random.default_rng(seed), container, lengths)

    layout = folder / "layout.toml"
    layout.write_text(toml(saved.layout))
    try:
        rate = mean_rate(saved.path, saved.path, layout)
    except InputError as error:  # It may ask for sizes, but must never guess them.
        assert "[sizes]" in str(error)
        layout.write_text(toml(saved.layout | {"sizes": saved.sizes}))
        rate = mean_rate(saved.path, saved.path, layout)
    assert rate == pytest.approx(saved.rate, rel=1e-9)

    draws = refimpl.load_channels(saved.path, layout=layout)
    designs = refimpl.load_designs(saved.path, draws, layout=layout)
    for_writing = folder / "for_writing.toml"
    for_writing.write_text(toml(layout_for_writing(saved, container)))
    refimpl.save_designs(folder / "again.mat", designs, for_writing)
    rate_again = mean_rate(saved.path, folder / "again.mat", for_writing)
    assert rate_again == pytest.approx(saved.rate, rel=1e-9)
