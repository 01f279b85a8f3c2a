"""Whether 1,000 fits in one process grow in memory."""

from common import peak_megabytes, report

import membranefit as mf

model = mf.Model(tension="s", forcing="c*a", species={"a": mf.Species(diffusion=1, initial="2+x")})
cell = mf.simulate(model, "circle", {"s": 0.1, "c": 0.2}, range(3), dt=0.1, vertices=48)
free = {"s": mf.Free(0.05, min=0), "c": mf.Free(0.1)}

for seed in range(1100):
    if seed == 100:
        settled = peak_megabytes()
    mf.fit(model, mf.add_noise(cell, 0.01, seed=seed), free, dt=0.1, restart_every=1 + seed % 2)
report("peak memory after 100 fits", settled, "MB")
report("its growth over 1,000 more", peak_megabytes() - settled, "MB", 2)
