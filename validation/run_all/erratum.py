"""Page two: the changes that the manuscript needs, and its Algorithm 3 once corrected.

The formulas are in Typst's notation. validation/cases/transcriptions/corrected.py is typed in from
ALGORITHM, and a check runs it against `rjd`.
"""

from collections.abc import Sequence

from validation.claims.rules import CORRECTED, FAILS
from validation.report import document as doc
from validation.report.blocks import Block
from validation.report.pages import ARXIV
from validation.report.results import ClaimResult, Section

ID = "erratum"
FILE = "erratum.tex"

_NOTATION = (
    "Choose one signal model, and keep it throughout. For separate symbols, as in eq. (5), let X "
    "be the block-diagonal matrix of a user's precoders; Y and U then have L·d columns. For common "
    "symbols, drop the AP's index from the symbols in eqs. (5) and (6), and let X stack the "
    "precoders. Channels are estimates, written without hats, and one that lacks the index of the "
    "APs or the IRSs joins their blocks, as in eq. (24). Indices after square brackets pick an "
    "AP's rows, and then its columns. T and V are the matrices of eq. (15) and "
    "below eq. (16). The algorithm defines B, and its own Q, E and C."
)
# The place, the claim that shows the need, the printed form and the corrected one.
_CHANGES = (
    (
        "Eq. (12)",
        "surrogate-tight",
        '"Tr"(macron(U)_k Y_k^H sum_l H_(l,k)^H W_(l,k))" and its conjugate"',
        '"Tr"(macron(U)_k Y_k^H B_k)" and its conjugate"',
    ),
    ("Eq. (14)", "surrogate-tight", "Y_k = T_k^(-1) sum_l H_(l,k)^H W_(l,k)", "Y_k = T_k^(-1) B_k"),
    (
        "Eq. (16)",
        "surrogate-tight",
        "U_k = sum_l W_(l,k)^H H_(l,k) V_k^(-1) H_(l,k)^H W_(l,k)",
        "U_k = B_k^H V_k^(-1) B_k",
    ),
    (
        "Eq. (25b)",
        "merge-identity",
        "sum_(l,i) H_(l,k)^H W_(l,i) W_(l,i)^H H_(l,k) = H_k^H (sum_i W_i W_i^H) H_k",
        'H_k^H Q H_k" for either side, also in eqs. (8), (12), (15)"',
    ),
    (
        "Eqs. (25)–(29)",
        "merge-identity",
        'W_k" and "W = sum_i W_i W_i^H',
        'X_k" and "Q", which gives steps 11 and 12"',
    ),
    (
        "Eq. (21)",
        "precoder-closed-form",
        "W_(l,k) = (A_l + lambda_l I)^(-1) H_(l,k) Y_k U_k",
        'W_(l,k) = (A_l + lambda_l I)^(-1) [H_k Y_k (I + U_k)]_(l,l)", or step 10"',
    ),
    (
        "Eq. (41)",
        "monotone-ascent",
        "cal(R)(W^(t+1), theta^(t+1)) >= cal(R)(W^(t+1), theta^t) >= cal(R)(W^t, theta^t)",
        "cal(R)(W^(t+1), theta^(t+1)) >= cal(R)(W^t, theta^t)",
    ),
    (
        "Proposition 1",
        "p2-equivalent",
        "max_(Y, U) f_1 = EE sum_k log det(I + Gamma_k)",
        "max_(Y, U) f_1 <= EE sum_k log det(I + Gamma_k)",
    ),
    (
        "Eqs. (13), (15), (18)",
        "expectation-formula",
        'delta_(G,k)^2" and "delta_(S,l)^2", one for all the IRSs"',
        'delta_(G,r,k)^2" and "delta_(S,l,r)^2", summed as in steps 2 and 6 to 8"',
    ),
    (
        "Eq. (7)",
        "",
        "Gamma_k = sum_l H_(l,k)^H W_(l,k) V_k^(-1) W_(l,k)^H H_(l,k)",
        "Gamma_k = B_k B_k^H V_k^(-1)",
    ),
)
_MINOR_ERRORS = (
    "Below eq. (4), drop the Hermitian transpose of S. Give the identity in Ū the size of U. In "
    "Section III-A, read “concave” for “convex”. In eq. (18), read Ū for Ũ. Let Algorithm 1 return "
    "its upper bound, since the midpoint can break the power limit. In P4, read “arg max”. In eqs. "
    "(34) to (36), sum over m ≠ i. Add the forming of Z and A to the operation count. In Section "
    "IV, drop the remark that only exhaustive search gives the discrete optimum."
)
# The words and the formula of each step.
ALGORITHM = (
    (
        "From feasible precoders and phases, form H by eq. (4), and",
        "Q = sum_k X_k X_k^H, quad p_l = sum_k norm(W_(l,k))_F^2, quad "
        "s_r = sum_l delta_(S,l,r)^2 p_l",
    ),
    (
        "Mean error covariance:",
        'E_k = sum_l delta_(D,l,k)^2 p_l I + alpha^2 sum_r delta_(G,r,k)^2 ("Tr"(S_r Q S_r^H) + '
        "N s_r) I + alpha^2 sum_r s_r G_(r,k)^H G_(r,k)",
    ),
    (
        "Signal and covariances:",
        "B_k = H_k^H X_k, quad T_k = H_k^H Q H_k + E_k + sigma_k^2 I, quad V_k = T_k - B_k B_k^H",
    ),
    (
        "Auxiliary matrices:",
        "Y_k = T_k^(-1) B_k, quad macron(U)_k = I + B_k^H V_k^(-1) B_k, quad "
        "M_k = Y_k macron(U)_k Y_k^H",
    ),
    (
        "Stop if this rate changed by less than ε:",
        "cal(R) = sum_k log_2 det macron(U)_k",
    ),
    (
        "Error terms of P3:",
        'g_r = sum_k delta_(G,r,k)^2 "Tr" M_k, quad h_r = N g_r + sum_k "Tr"(G_(r,k) M_k '
        "G_(r,k)^H)",
    ),
    (
        "For each AP:",
        'c_l = sum_k delta_(D,l,k)^2 "Tr" M_k + alpha^2 sum_r delta_(S,l,r)^2 h_r',
    ),
    (
        "P3, in blocks by AP:",
        'A = sum_k H_k M_k H_k^H + alpha^2 sum_r g_r S_r^H S_r + "blkdiag"(c_l I), quad '
        "C_k = H_k Y_k macron(U)_k",
    ),
    (
        "Separate symbols: for each AP, with λ from Algorithm 1,",
        "W_(l,k) = (A_(l,l) + lambda_l I)^(-1) [C_k]_(l,l)",
    ),
    (
        "Common symbols: instead, cycle over the APs until it settles,",
        "W_(l,k) = (A_(l,l) + lambda_l I)^(-1) ([C_k]_l - sum_(m != l) A_(l,m) W_(m,k))",
    ),
    (
        "Renew X and Q, and form P5:",
        "cal(Z) = (sum_k G_k M_k G_k^H) ⊙ (S Q S^H)^T",
    ),
    (
        "Its linear term:",
        'omega = "Vecd"(sum_k G_k (Y_k macron(U)_k X_k^H - M_k D_k^H Q) S^H)',
    ),
    (
        "Run Algorithm 2, and go to step 1:",
        "theta_n = alpha exp(j arg(omega_n - sum_(m != n) cal(Z)_(n,m) theta_m))",
    ),
)


def erratum(claims: Sequence[ClaimResult]) -> Section:
    """Return the section. A change is marked if this run's claim did not show the need for it."""
    not_refuted = {claim["id"] for claim in claims if claim["verdict"] not in (CORRECTED, FAILS)}
    rows = []
    has_marks = False
    for place, claim_id, printed, corrected in _CHANGES:
        if claim_id in not_refuted:
            place += " †"
            has_marks = True
        rows.append((place, printed, corrected))

    minor_errors = _MINOR_ERRORS
    if has_marks:
        minor_errors += " † This run does not show the need for it."
    blocks: list[Block] = [
        doc.text(_NOTATION),
        doc.changes(rows),
        doc.text(minor_errors, "Slips."),
        doc.text("", "Algorithm 3, mended."),
        doc.steps(ALGORITHM),
    ]
    return Section(id=ID, title=f"Erratum for {ARXIV}", blocks=blocks)
