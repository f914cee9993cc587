"""Threads of this process. The kernels release the GIL, so they run side by side."""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from math import ceil

from centra_spark.graph.csr import Arrays
from centra_spark.host.cores import usable_cores
from centra_spark.runners.base import POLL_SECONDS, Job, Pace, Piece, Runner, Watch, run_piece

# Pieces are short enough for a prompt Ctrl-C, and shrink at a job's end so that no thread idles.
_LONGEST_SECONDS, _SHORTEST_SECONDS = 0.2, 0.005
_FIRST_ITEMS = 16
_THREADS_BY_CORE = 2
_TRUST = 16  # a piece has at most this many times the items that its pace was measured on


class ThreadRunner(Runner):
    def __init__(self, arrays: Arrays, threads: int) -> None:
        super().__init__()
        # Each thread needs its own working memory, and beyond the cores adds no speed.
        self._arrays, self._threads = arrays, min(threads, _THREADS_BY_CORE * usable_cores())
        self._pool = ThreadPoolExecutor(self._threads, thread_name_prefix="centra")
        self._local = threading.local()

    @property
    def slots(self) -> int:
        return min(self._threads, usable_cores())

    def _run_piece(self, job: Job, span: range) -> Piece:
        return run_piece(job, self._arrays, self._local.__dict__, span)

    def _piece_size(self, pace: Pace, left: int) -> int:
        even = max(left / (2 * self._threads), _SHORTEST_SECONDS / pace.seconds)
        return ceil(min(even, _LONGEST_SECONDS / pace.seconds, _FIRST_ITEMS + _TRUST * pace.items))

    def run(self, job: Job, span: range, watch: Watch) -> Iterator[Piece]:
        pace, left, done = self.pace(type(job)), span, 0
        if not pace.items:  # Compile here, where Ctrl-C reaches, and keep it out of the pace.
            job(self._arrays, {}, span[:0])
        running: deque[Future[Piece]] = deque()
        try:
            while left or running:
                while left and len(running) < 2 * self._threads:
                    size = self._piece_size(pace, len(left))
                    running.append(self._pool.submit(self._run_piece, job, left[:size]))
                    left = left[size:]
                watch(done)
                if wait([running[0]], POLL_SECONDS).done:
                    piece = running.popleft().result()
                    pace.add(piece)
                    done += len(piece.span)
                    yield piece
        finally:
            for future in running:
                future.cancel()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
