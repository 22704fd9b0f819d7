"""Algorithm 3 typed in a second time, as a reader of the manuscript or the erratum would.

No function here calls refimpl: only the channels and the array types come from there. So where
the two agree, refimpl runs the algorithm that is on the page. The code follows the page too, with
explicit inverses and loops over the users, and makes no attempt to be fast.
"""
