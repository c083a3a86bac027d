"""This module books top-ups over a pay period, which runs from one closing of pay to the next."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime

from dzwp_assets.dispatch.earnings import job_of, top_up
from dzwp_assets.ledger.database import AMONG, Ledger
from dzwp_assets.ledger.entries import Decision
from dzwp_assets.ledger.pay import book_period, first_open_day
from dzwp_assets.ledger.routes import attempts_paid_on, find_routes

_CLOSINGS = f"SELECT entry, id AS through FROM entries WHERE key = '{Decision.CLOSE}' ORDER BY id"
_UNDER_THE_FLOOR = f"""
driver_id {AMONG} AND substr(wave, 1, 10) > ? AND substr(wave, 1, 10) <= ?
AND json_extract(terms, '$.floor_over') = 'period'
"""


def top_up_period(
    ledger: Ledger, day: date, driver_ids: Collection[str], now: datetime, is_closing: bool = False
) -> None:
    """Book these drivers' top-ups for the period that has this day, if that is closed.

    As it closes, they go on the statement of its last day. Later changes are corrections.
    """
    closings = ledger.rows(_CLOSINGS)
    if not (close := next((own for own in closings if own["through"] >= str(day)), None)):
        return
    before = max((own["through"] for own in closings if own["through"] < str(day)), default="")
    through = date.fromisoformat(close["through"])
    routes = find_routes(ledger, _UNDER_THE_FLOOR, list(driver_ids), before, through)
    attempts, jobs = attempts_paid_on(ledger, routes), defaultdict(list)
    for route in routes:
        jobs[route.driver_id].append(job_of(route, attempts[route.route]))
    statement = through if is_closing else first_open_day(ledger, through)
    for driver_id, own in jobs.items():
        owed = [a._replace(wave=None, zone=None, entry=close["entry"]) for a in top_up(own)]
        book_period(ledger, close["entry"], driver_id, owed, statement, now)
