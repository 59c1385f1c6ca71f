"""Matrix products on one thread, as in a worker: more threads add in another order."""

import threading
from typing import Any


class _OneThread:
    """The limit is the whole process's, so it holds from the first caller in to the last out."""

    def __init__(self) -> None:
        self._lock, self._callers = threading.Lock(), 0
        self._libraries: list[Any] | None = None
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._libraries is None:  # Finding them takes milliseconds.
                from threadpoolctl import ThreadpoolController

                self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            if not self._callers:
                counts = ((library, library.get_num_threads()) for library in self._libraries)
                self._before = [(library, count) for library, count in counts if count > 1]
                for library, _ in self._before:
                    library.set_num_threads(1)
            self._callers += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                for library, count in self._before:
                    library.set_num_threads(count)


one_thread = _OneThread()
