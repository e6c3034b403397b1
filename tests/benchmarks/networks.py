"""The combined detector's network with the numba kernel, beside its plain twin on numpy's matrix product."""

import os
from functools import partial

import numpy as np
from measuring import best_time

import support  # noqa: F401 (loads the checkout as cloudsieve)
from cloudsieve.algorithms.detectors.combined.channels import Channel
from cloudsieve.algorithms.detectors.combined.model import shipped_model

if __name__ == "__main__":
    stack = np.random.default_rng(0).uniform(0.05, 0.5, (len(Channel), 1000, 1000)).astype(np.float32)
    run = partial(shipped_model().network.log_odds, stack, top_of_atmosphere=True, cell_size=30)
    print("The combined detector's network on 1000 x 1000 cells, on one thread")
    for label, switch in (("numba", "1"), ("numpy alone", "0")):
        os.environ["CLOUDSIEVE_NUMBA"] = switch
        print(f"  {label:14}{best_time(run, 3):.2f} s")
