"""What the erratum says, line by line. erratum.py lays these lines out.

Formulas are in Typst's notation, and equation numbers are the ones that the manuscript prints.
Each line has a key. A test in tests/validation/run_all/erratum/ quotes the line under that key and
tries it on numbers, so a line cannot be added or edited without its test.

validation/cases/transcriptions/corrected.py is typed in from ALGORITHM, and a check runs it
against `rjd`.
"""

from typing import NamedTuple


class Statement(NamedTuple):
    """A definition or a step of the algorithm: some words, and the formula that they lead to."""

    key: str
    words: str
    formula: str


class Change(NamedTuple):
    """A formula of the manuscript, and what replaces it."""

    key: str
    place: str
    printed: str
    corrected: str
    claim_id: str = ""  # The claim whose experiment shows the need for the change, if one does.


class MinorError(NamedTuple):
    """An error of wording, typing or counting, with the sentence that says how to correct it."""

    key: str
    place: str
    correction: str


DEFINITIONS = (
    Statement(
        "noncoherent",
        "In noncoherent transmission, each AP sends its own symbols, as in eq. (6). A user then "
        "receives L·d streams, and its precoder over all the APs is",
        'X_k = "blkdiag"(W_(1,k), dots, W_(L,k))',
    ),
    Statement(
        "coherent",
        "In coherent transmission, all APs send the same symbols, so drop the index l from the "
        "symbols in eqs. (5) and (6). A user then receives d streams, and its precoder is",
        "X_k = [W_(1,k)^T, dots, W_(L,k)^T]^T",
    ),
    Statement(
        "joined-channels",
        "As in the manuscript, a hat marks a channel's estimate and a bar marks its error. Besides "
        "the merged channels of eqs. (4) and (24), we join those of all the APs for user k and for "
        "IRS r:",
        "hat(H)_k = [hat(H)_(1,k)^T, dots, hat(H)_(L,k)^T]^T, quad "
        "macron(H)_k = [macron(H)_(1,k)^T, dots, macron(H)_(L,k)^T]^T, quad "
        "hat(S)_r = [hat(S)_(1,r), dots, hat(S)_(L,r)]",
    ),
)

ALGORITHM = (
    Statement(
        "step-1",
        "Form the channels by eq. (4), the transmit covariance and the powers:",
        "Q = sum_k X_k X_k^H, quad p_l = sum_k norm(W_(l,k))_F^2, quad "
        "s_r = sum_l delta_(S,l,r)^2 p_l",
    ),
    Statement(
        "step-2",
        "Form the mean covariance that the CSI errors cause at each user:",
        "E_k = sum_l delta_(D,l,k)^2 p_l I + alpha^2 sum_r delta_(G,r,k)^2 "
        '("Tr"(hat(S)_r Q hat(S)_r^H) + N s_r) I + alpha^2 sum_r s_r hat(G)_(r,k)^H hat(G)_(r,k)',
    ),
    Statement(
        "step-3",
        "Form each user's signal, and its mean covariance with and without that signal:",
        "B_k = hat(H)_k^H X_k, quad T_k = hat(H)_k^H Q hat(H)_k + E_k + sigma_k^2 I, quad "
        "tilde(V)_k = T_k - B_k B_k^H",
    ),
    Statement(
        "step-4",
        "Update the auxiliary matrices:",
        "Y_k = T_k^(-1) B_k, quad macron(U)_k = I + B_k^H tilde(V)_k^(-1) B_k, quad "
        "M_k = Y_k macron(U)_k Y_k^H",
    ),
    Statement(
        "step-5",
        "Stop if this lower bound on the rate of eq. (9) has changed by less than ε:",
        'cal(R)_("lb") = sum_k log det macron(U)_k',
    ),
    Statement(
        "step-6",
        "Weigh the errors of each IRS:",
        'g_r = sum_k delta_(G,r,k)^2 "Tr"(M_k), quad '
        'h_r = N g_r + sum_k "Tr"(hat(G)_(r,k) M_k hat(G)_(r,k)^H)',
    ),
    Statement(
        "step-7",
        "Weigh the errors of each AP:",
        'c_l = sum_k delta_(D,l,k)^2 "Tr"(M_k) + alpha^2 sum_r delta_(S,l,r)^2 h_r',
    ),
    Statement(
        "step-8",
        "Form P3:",
        "A = sum_k hat(H)_k M_k hat(H)_k^H + alpha^2 sum_r g_r hat(S)_r^H hat(S)_r + "
        '"blkdiag"(c_1 I, dots, c_L I), quad C_k = hat(H)_k Y_k macron(U)_k',
    ),
    Statement(
        "step-9",
        "For noncoherent transmission, run Algorithm 1 once for each AP, with",
        "W_(l,k) = ([A]_(l,l) + lambda_l I)^(-1) [C_k]_(l,l)",
    ),
    Statement(
        "step-10",
        "For coherent transmission, run Algorithm 1 for one AP after another until the precoders "
        "settle, with",
        "W_(l,k) = ([A]_(l,l) + lambda_l I)^(-1) ([C_k]_l - sum_(m != l) [A]_(l,m) W_(m,k))",
    ),
    Statement(
        "step-11",
        "Update X and Q, and form the quadratic term of P5:",
        "cal(Z) = (sum_k hat(G)_k M_k hat(G)_k^H) ⊙ (hat(S) Q hat(S)^H)^T",
    ),
    Statement(
        "step-12",
        "Form the linear term of P5:",
        'omega = "Vecd"(sum_k hat(G)_k (Y_k macron(U)_k X_k^H - M_k hat(D)_k^H Q) hat(S)^H)',
    ),
    Statement(
        "step-13",
        "Run Algorithm 2 with this update, and go to step 1:",
        "theta_i = alpha exp(j arg(omega_i - sum_(n != i) z_(i,n) theta_n))",
    ),
)

CHANGES = (
    Change(
        "eq-7",
        "Eq. (7)",
        printed="Gamma_k = sum_l hat(H)_(l,k)^H W_(l,k) V_k^(-1) W_(l,k)^H hat(H)_(l,k)",
        corrected='Gamma_k = B_k B_k^H V_k^(-1)", with the random "V_k" of eq. (8)"',
    ),
    Change(
        "eq-8-interference",
        "Eq. (8)",
        printed="sum_l sum_(i != k) hat(H)_(l,k)^H W_(l,i) W_(l,i)^H hat(H)_(l,k)",
        corrected="hat(H)_k^H (Q - X_k X_k^H) hat(H)_k",
        claim_id="merge-identity",
    ),
    Change(
        "eq-8-error",
        "Eqs. (8), (12), (13)",
        printed="sum_l sum_i macron(H)_(l,k)^H W_(l,i) W_(l,i)^H macron(H)_(l,k)",
        corrected="macron(H)_k^H Q macron(H)_k",
        claim_id="merge-identity",
    ),
    Change(
        "proposition-1",
        "Proposition 1",
        printed='max_(Y, U) f_1 = cal(R)", so P2 is equivalent to P1"',
        corrected='max_(Y, U) f_1 = cal(R)_("lb") <= cal(R)", a lower bound"',
        claim_id="p2-equivalent",
    ),
    Change(
        "eq-12-signal",
        "Eqs. (12), (25a)",
        printed='sum_l hat(H)_(l,k)^H W_(l,k)" and its Hermitian transpose"',
        corrected='B_k" and "B_k^H',
        claim_id="surrogate-tight",
    ),
    Change(
        "eq-12-covariance",
        "Eq. (12)",
        printed="sum_l sum_i hat(H)_(l,k)^H W_(l,i) W_(l,i)^H hat(H)_(l,k)",
        corrected="hat(H)_k^H Q hat(H)_k",
        claim_id="surrogate-tight",
    ),
    Change(
        "eq-13",
        "Eqs. (13), (51)",
        printed='"The right side, with one "delta_(G,k)^2" and "delta_(S,l)^2" for all IRSs"',
        corrected='sum_k "Tr"(macron(U)_k Y_k^H E_k Y_k)',
        claim_id="expectation-formula",
    ),
    Change(
        "eq-14",
        "Eqs. (14), (15)",
        printed='Y_k = tilde(V)_k^(-1) sum_l hat(H)_(l,k)^H W_(l,k)", with "tilde(V)_k'
        '" of eq. (15)"',
        corrected='Y_k = T_k^(-1) B_k", with "T_k" of step 3"',
        claim_id="surrogate-tight",
    ),
    Change(
        "eq-16",
        "Eq. (16)",
        printed="U_k = sum_l W_(l,k)^H hat(H)_(l,k) tilde(V)_k^(-1) hat(H)_(l,k)^H W_(l,k)",
        corrected='U_k = B_k^H tilde(V)_k^(-1) B_k", with "tilde(V)_k" of step 3"',
        claim_id="surrogate-tight",
    ),
    Change(
        "eq-17",
        "Eqs. (17), (18), (20)",
        printed='sum_(l,k) "Tr"(W_(l,k)^H A_l W_(l,k)) - '
        '2 "Re" sum_(l,k) "Tr"(macron(U)_k Y_k^H hat(H)_(l,k)^H W_(l,k))',
        corrected='sum_k "Tr"(X_k^H A X_k) - 2 "Re" sum_k "Tr"(C_k^H X_k)',
        claim_id="surrogate-tight",
    ),
    Change(
        "eq-21",
        "Eq. (21)",
        printed="W_(l,k) = (A_l + lambda_l I)^(-1) hat(H)_(l,k) Y_k U_k",
        corrected='"Step 9 or 10, with "macron(U)_k = I + U_k" for "U_k',
        claim_id="precoder-closed-form",
    ),
    Change(
        "eq-25b",
        "Eq. (25b)",
        printed="sum_l sum_i hat(H)_(l,k)^H W_(l,i) W_(l,i)^H hat(H)_(l,k) = "
        "hat(D)_k^H W hat(D)_k + dots",
        corrected="hat(H)_k^H Q hat(H)_k = hat(D)_k^H Q hat(D)_k + dots",
        claim_id="merge-identity",
    ),
    Change(
        "eq-25-to-29",
        "Eqs. (25)–(29)",
        printed='W_k" and "W = sum_i W_i W_i^H',
        corrected='X_k" and "Q", which leads to steps 11 and 12"',
        claim_id="merge-identity",
    ),
    Change(
        "eq-41",
        "Eq. (41)",
        printed="cal(R)(W^(t+1), Theta^(t+1)) >= cal(R)(W^(t+1), Theta^t) >= cal(R)(W^t, Theta^t)",
        corrected='cal(R)_("lb") (W^(t+1), Theta^(t+1)) >= cal(R)_("lb") (W^t, Theta^t)',
        claim_id="monotone-ascent",
    ),
)

MINOR_ERRORS = (
    MinorError(
        "independence",
        "Below eq. (3).",
        "State that the error matrices are independent of each other, which eq. (44) needs.",
    ),
    MinorError(
        "eq-4",
        "Below eq. (4).",
        "Drop the Hermitian transpose from the estimate and the error of S.",
    ),
    MinorError(
        "eq-5",
        "Eq. (5).",
        "Drop the sum over l, since each AP sends its own vector through its own channel.",
    ),
    MinorError(
        "sizes",
        "Proposition 1.",
        "Give Y, U and the identity in Ū one column for each of the user's streams.",
    ),
    MinorError(
        "concavity",
        "Section III-A.",
        "The objective of P2 is concave in each set of variables, not convex.",
    ),
    MinorError(
        "eq-18",
        "Eq. (18).",
        "Write Ū for Ũ in the first term, and add the index l to the variance in the last.",
    ),
    MinorError(
        "algorithm-1",
        "Algorithm 1, step 4.",
        "Output the upper bound on λ, since the midpoint can break the power limit.",
    ),
    MinorError(
        "eq-24a",
        "Eq. (24a).",
        "Give the stacked precoder d columns, not one for each receive antenna.",
    ),
    MinorError("eq-26", "Eq. (26).", "Write “arg max” for “arg min” in P4."),
    MinorError("eq-32", "Eq. (32).", "Write “arg max” for “max” in P5."),
    MinorError(
        "separability",
        "Above eq. (33).",
        "P5 is not separable, since the best phase of each element depends on the others.",
    ),
    MinorError("eq-34", "Eqs. (34) to (36).", "Sum over m ≠ i, not over m ≠ n."),
    MinorError(
        "algorithm-2-objective",
        "Algorithm 2, step 2.",
        "Add the superscript u to the second θ of the quadratic term.",
    ),
    MinorError(
        "algorithm-2-stop",
        "Algorithm 2, step 3.",
        "Compare ρ at u with ρ at u − 1, since ρ at u + 1 has not been computed yet.",
    ),
    MinorError(
        "operation-count",
        "Section III-E.",
        "Add the cost of forming the matrices of P3 and P5 to the complexity.",
    ),
    MinorError("kappa", "Section IV.", "Write G for the subscript F of κ, in both places."),
    MinorError(
        "exhaustive-search",
        "Below eq. (43).",
        "Branch and bound also finds the discrete optimum, without an exhaustive search.",
    ),
    MinorError("eq-45d", "Eq. (45d).", "Transpose B on the right side."),
    MinorError(
        "eq-45f",
        "Eq. (45f).",
        "Write Hermitian transposes for both transposes, since the vectors are complex.",
    ),
    MinorError(
        "eq-48a", "Eq. (48a).", "Add a Hermitian transpose to the second Θ on the left side."
    ),
    MinorError("eq-50a", "Eq. (50a).", "Keep the expectation, since the error of S is random."),
)
