"""Ascending at high SNR and in large networks, where the plain ascent would need very many steps.

choice_of_ascent   Which ascent suits a network
levels             A design's signal and interference over the noise, which guide the choices
stages             The two ascents for high SNR, each a sequence of stages
reduced            The ascent for coherent APs, in coordinates in which the precoders follow θ
newton_finish      The last steps, where rounding hides every gain in the rate
"""
