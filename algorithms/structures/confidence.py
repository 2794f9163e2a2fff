"""How sure a line is: the share of such lines that was right in simulated surveys."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..core.polylines import Polylines
from ..tracing.ridges import sample_at
from .marks import FULL
from .network import load_weights

# The simulated surveys hold few longer lines, in cells.
_LONGEST_KNOWN = 150


def evidence_for(lines: Polylines, image: np.ndarray) -> np.ndarray:
    """For each line in (column, row): 1, the log-odds of its mean mark, and its log length."""
    mark = lines.mean(np.minimum(sample_at(image, lines.points) / FULL, 1)).clip(0.02, 0.95)
    length = np.log(np.clip(lines.lengths, 1, _LONGEST_KNOWN))
    return np.column_stack([np.ones(len(lines)), special.logit(mark), length])


def confidence_from(evidence: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """By a logistic fit for each kind, which `training/calibrate.py` stores with the weights."""
    return special.expit((evidence * load_weights()["confidence"][kind]).sum(1))
