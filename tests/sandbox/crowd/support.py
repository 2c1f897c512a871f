import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from mturk_dta.sandbox.crowd import run_crowd


@contextmanager
def crowd(url=None, **options):
    """A crowd at work until the block ends."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run_crowd, url, seed=0, stop=stop, **options)
        try:
            yield
        finally:
            stop.set()
            running.result()
