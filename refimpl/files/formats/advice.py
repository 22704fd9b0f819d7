"""Sentences of advice with which many messages about files end."""

USE_A_LAYOUT = (
    "For arrays in your own layout, run `irs-cellfree inspect FILE`, complete the layout file "
    "that it prints, and give that as --layout"
)
SEE_INSPECT = "`irs-cellfree inspect FILE` lists the variables and their shapes"
PICK_A_SUBCARRIER = (
    "The model is narrowband: if an axis counts subcarriers or the like, name it in the layout's "
    "axes, and choose one index of it under [pick], as in subcarrier = 0"
)
SAVE_AS_V7 = "in Octave use save('-v7', ...)"
