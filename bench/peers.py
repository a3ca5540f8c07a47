"""The Python peers. Each reads doubles from standard input and prints its CPU seconds as JSON."""
import json
import os
import sys
import time
import warnings
from collections import deque

import numpy as np


def cpu():
    """Counts child processes too, as pyextremes bootstraps in them."""
    return sum(os.times()[:4])


def pyextremes(values):
    import pandas as pd
    from pyextremes import EVA

    series = pd.Series(values, pd.date_range("2026-01-01", periods=len(values), freq="50ms"))
    start = cpu()
    model = EVA(series)
    model.get_extremes(method="BM", block_size="5s")
    model.fit_model(distribution="genextreme")
    model.get_return_value([100, 1000, 10000], return_period_size="1h", alpha=0.9)
    return {"seconds": cpu() - start}


def libspot(values):
    from libspot import Spot

    def timed(function, items):
        # Mapping into an empty deque is the quickest loop that Python has.
        start = time.process_time()
        deque(map(function, items), maxlen=0)
        return time.process_time() - start

    items = values.tolist()
    spot = Spot(q=1e-6, level=0.998, max_excess=500)
    spot.fit(values[:100_000])
    return {"seconds": timed(spot.step, items), "emptyCallSeconds": timed(abs, items)}


warnings.simplefilter("ignore")
peer = {"pyextremes": pyextremes, "libspot": libspot}[sys.argv[1]]
print(json.dumps(peer(np.frombuffer(sys.stdin.buffer.read()).copy())))
