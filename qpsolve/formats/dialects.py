"""What two programs mean by their MPS files, which they mark by comments before the first section.

PuLP writes `*SENSE:Maximize` in place of OBJSENSE. GLPK writes six lines that describe the problem, and gives the
objective's constant as the RHS of its row, where other programs give the negative.
"""

import re

from qpsolve.formats.draft import Draft

GLPK_KEYS = ("problem", "class", "rows", "columns", "non-zeros", "format")
REMARK = re.compile(rf"\*\s*(sense|{'|'.join(GLPK_KEYS)}):(.*)")


def remark_in(comment: bytes) -> tuple[str, str] | None:
    """The key and the value, in lower case, if it is one of these comments."""
    found = REMARK.match(comment.decode("latin-1").lower())
    return None if found is None else (found[1], " ".join(found[2].split()))


def is_maximization(draft: Draft) -> bool:
    line, sense = draft.remarks.get("sense", (0, ""))
    if draft.maximize is not None:
        if sense == ("minimize" if draft.maximize else "maximize"):
            draft.warnings.append((line, "the comment *SENSE contradicts OBJSENSE, and is ignored"))
        return draft.maximize
    if sense == "maximize":
        message = "the objective is maximized, as PuLP means by this comment; other readers may minimize it"
        draft.warnings.append((line, message))
    return sense == "maximize"


def objective_constant(draft: Draft, right_side: float, line: int) -> float:
    """From the RHS of the objective row, which is on that line."""
    if right_side == 0 or not is_from_glpk(draft):
        return 0.0 - right_side
    message = (
        f"the objective's constant is taken as {right_side}, since the opening comments are GLPK's; "
        f"other readers take it as {-right_side}"
    )
    draft.warnings.append((line, message))
    return right_side


def is_from_glpk(draft: Draft) -> bool:
    return all(key in draft.remarks for key in GLPK_KEYS) and draft.remarks["format"][1] in ("free mps", "fixed mps")
