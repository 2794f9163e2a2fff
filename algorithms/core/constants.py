"""Physical constants and units, in SI."""

GRAVITATIONAL = 6.6743e-11
MAGNETIC = 1e-7  # μ0 / 4π
MGAL = 1e-5
NANOTESLA = 1e-9
