from potential_fields import algorithms as pf
from potential_fields.algorithms.model_catalogue import MODELS
from potential_fields.algorithms.polylines import Polylines
from potential_fields.algorithms.synthetic import model_grid, model_prisms


def published_trials():
    for m in MODELS:
        for n in sorted({0, m.noise}):
            g = model_grid(m, n, 1)
            if m.magnetization:
                g = pf.reduce_to_pole(g, m.field, m.magnetization)
            yield m.name, g, Polylines.from_arrays([p.rings[0] for p in model_prisms(m)])
