"""Preloaded into a Dask worker, this makes every task slow for as long as the file $SLOW_WHILE exists."""

import os
import time

from firedask._runtime.clusters import remote


def dask_setup(worker):
    perform = remote.perform

    def slowly(order, bench):
        if os.path.exists(os.environ["SLOW_WHILE"]):
            time.sleep(2)
        return perform(order, bench)

    remote.perform = slowly
