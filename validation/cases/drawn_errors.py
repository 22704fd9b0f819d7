"""The covariance that drawn CSI errors cause, and the formula for its mean."""

from collections.abc import Iterator

import numpy as np

from refimpl import Design
from refimpl.arrays import ComplexArray, herm
from refimpl.model.stacking import network_precoders
from refimpl.model.uncertainty import batch_sizes
from validation.cases.networks import Case

# The mean covariance E_k with its terms (a) to (d), in Typst's notation, for the report.
ERROR_COVARIANCE = (
    'E_k = & underbrace(sum_l v^D_(l k) p_l I, "(a)")'
    ' + underbrace(alpha^2 sum_r v^G_(r k) "tr"(S_r Q S_r^H) I, "(b)")'
    ' + underbrace(alpha^2 sum_r s_r G_(r k)^H G_(r k), "(c)")'
    ' + underbrace(alpha^2 N sum_r v^G_(r k) s_r I, "(d)"),'
    " quad s_r = sum_l v^S_(l r) p_l"
)


def drawn_covariances(case: Case, design: Design, samples: int) -> Iterator[ComplexArray]:
    """Yield the covariances that drawn errors cause, in batches of shape (batch, 5, K, Mu, Mu).

    The first four of the five come from the parts of the error whose means are terms (a) to (d).
    The last comes from the whole error, and so includes the cross terms, whose mean is zero.
    """
    X = network_precoders(design.W, case.transmission)
    all_streams = np.hstack(list(X))
    Q_root = herm(np.linalg.qr(herm(all_streams)).R)  # Q = Q_root Q_root^H
    antennas = len(Q_root)

    for batch in batch_sizes(case.channels, samples):
        errors = case.channels.links.draw_errors(design.theta, batch, case.rng)
        leaked_by_part = (errors.reshape(-1, antennas) @ Q_root).reshape(*errors.shape[:-1], -1)
        leaked_in_all = leaked_by_part.sum(axis=0, keepdims=True)
        leaked = np.concatenate([leaked_by_part, leaked_in_all])
        yield np.einsum("tskaj,tskbj->stkab", leaked, leaked.conj())
