"""The covariance that drawn CSI errors cause, and the formula for its mean."""

from collections.abc import Iterator

import numpy as np

from refimpl import Design
from refimpl.arrays import ComplexArray, herm
from refimpl.model.stacking import network_precoders
from refimpl.model.uncertainty import batch_sizes
from validation.cases.networks import Case

ERROR_COVARIANCE = (
    'E_k = & underbrace(sum_l v^D_(l k) p_l I, "(a)") + underbrace(alpha^2 sum_r v^G_(r k) '
    '"tr"(S_r Q S_r^H) I, "(b)") + underbrace(alpha^2 sum_r s_r G_(r k)^H G_(r k), "(c)") + '
    'underbrace(alpha^2 N sum_r v^G_(r k) s_r I, "(d)"), quad s_r = sum_l v^S_(l r) p_l'
)


def drawn_covariances(case: Case, design: Design, samples: int) -> Iterator[ComplexArray]:
    """Yield batches of the covariance that each part of a drawn error causes, and that all do.

    The shape is (samples, 5, K, Mu, Mu). The last includes the cross terms, whose mean is zero.
    """
    X = network_precoders(design.W, case.transmission)
    root = herm(np.linalg.qr(herm(np.hstack(list(X)))).R)  # Q = root root^H
    for size in batch_sizes(case.channels, samples):
        parts = case.channels.links.draw_errors(design.theta, size, case.rng)
        leaked = (parts.reshape(-1, len(root)) @ root).reshape(*parts.shape[:-1], -1)
        leaked = np.concatenate([leaked, leaked.sum(axis=0, keepdims=True)])
        yield np.einsum("tskaj,tskbj->stkab", leaked, leaked.conj())
