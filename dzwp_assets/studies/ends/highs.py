"""HiGHS, called so that Ctrl-C need not wait for it."""

import threading
from concurrent.futures import CancelledError, Future, wait
from typing import Any

from scipy.optimize import OptimizeResult, milp

OPTIMAL, OUT_OF_TIME = 0, 1

_POLL_SECONDS = 0.1


def minimise(model: dict[str, Any], seconds: float, stop: threading.Event) -> OptimizeResult:
    """Solve a feasible model, given as ``milp``'s arguments, to optimality or the time limit.

    scipy cannot interrupt HiGHS. So once ``stop`` is set, it is left to run out its time on a
    thread that does not keep the process alive.
    """
    answer: Future[OptimizeResult] = Future()

    def work() -> None:
        try:
            answer.set_result(milp(**model, options={"time_limit": seconds, "mip_rel_gap": 0}))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=work, name="highs", daemon=True).start()
    while not wait([answer], _POLL_SECONDS).done:
        if stop.is_set():
            raise CancelledError
    result = answer.result()
    if result.status not in (OPTIMAL, OUT_OF_TIME):
        raise RuntimeError(f"HiGHS failed on a model that has a solution: {result.message}")
    return result
