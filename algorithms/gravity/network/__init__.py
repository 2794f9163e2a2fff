"""From readings to gravity at each station: visits, drift, jumps, and one adjustment of all."""
