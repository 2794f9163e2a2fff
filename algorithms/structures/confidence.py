"""How sure a line is: the share of such lines that was right in simulated surveys."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..core.polylines import Polylines
from .marks import mean_along
from .network import KINDS, load_weights

# A line's group is its kind or, if it is a contact that the network did not mark, this.
BROAD_CONTACT = len(KINDS)
# The simulated surveys hold few longer lines, in cells.
_LONGEST_KNOWN = 150


def evidence_of(lines: Polylines, strength: np.ndarray) -> np.ndarray:
    """A row for each line in (column, row): 1, its strength, and the logarithm of its length."""
    length = np.log(np.clip(lines.lengths, 1, _LONGEST_KNOWN))
    return np.column_stack([np.ones(len(lines)), strength, length])


def marked_evidence(lines: Polylines, image: np.ndarray) -> np.ndarray:
    """Their strength is the log-odds of their mean in an image of the marks."""
    return evidence_of(lines, special.logit(mean_along(lines, image).clip(0.02, 0.95)))


def confidence_from(evidence: np.ndarray, group: np.ndarray) -> np.ndarray:
    """By a logistic fit for each group, which `training/calibrate.py` stores with the weights."""
    return special.expit((evidence * load_weights()["confidence"][group]).sum(1))
