"""This module explains to a driver why they were or were not called, and why they got a route.

No sentence names another driver, so a dispatcher's own remarks are never quoted.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from statistics import fmean, median
from typing import NamedTuple

from dzwp_assets.dispatch.calls import TOO_LATE_TO_CALL
from dzwp_assets.exports.days import IN_DAYS, DispatchDays, Row
from dzwp_assets.exports.text.phrases import counted, first_few
from dzwp_assets.planning.selection import NO_PLAN, NOT_NEEDED
from dzwp_assets.workspace.calendar import CLOSED
from solver.model.measures import SHORTFALL

_SIGN_UPS = f"""
WITH pins AS (
    SELECT wave, driver_id: pinned_driver, pinned: count(*) FROM orders
    WHERE scenario = 'base' AND {IN_DAYS} AND status = 'planned' GROUP BY ALL
)
SELECT d.*, h.stops, h.km, h.hours, h.basis, h.pay, h.top_up, h.pay_per_hour,
    b.balance, b.relative_profit, pinned
FROM (FROM drivers WHERE scenario = 'base' AND {IN_DAYS}) d
LEFT JOIN (FROM hourly_pay WHERE scenario = 'base' AND {IN_DAYS} AND choice = 'dispatched') h
    USING (wave, driver_id)
LEFT JOIN (FROM balances WHERE scenario = 'base' AND {IN_DAYS}) b USING (wave, driver_id)
LEFT JOIN pins USING (wave, driver_id)
"""
_DECISIONS = f"""
WITH decisions AS (FROM record WHERE kind = 'decision' AND {IN_DAYS})
SELECT wave, zone, event, id, driver_id, from_driver, budget FROM decisions d
WHERE event IN ('move', 'choose', 'force')
    AND NOT EXISTS (FROM decisions u WHERE u.key = 'undo ' || d.key AND u.entry > d.entry)
ORDER BY entry
"""
# The reasons of the table drivers, as patterns, and what each says to the driver.
_REASONS = {
    NOT_NEEDED: "The drivers ahead of you in the queue took all the orders that could go.",
    CLOSED: "The platform is closed then.",
    TOO_LATE_TO_CALL: "By the time that another driver was needed, it was too late to call you.",
    f"{NO_PLAN}: (.*)": r"Nobody was called in this zone: \1.",
    "withdrew": "You withdrew. That does not count against you in later waves.",
    "did not show up": "You are recorded as not having shown up.",
    "did not show up for (.*), and .*": r"You missed wave \1, and have not signed up again since.",
    r"still out on their route of (.*); would reach (.*)": (
        r"You were still out on your route of \1, and would have reached \2."
    ),
    "still out on an earlier route.*": "You were still out on an earlier route.",
    "would not be back for their (.*)": r"You would not have been back for your \1.",
    "asks a bonus.*": "You asked for a bonus, and this zone does not pay one.",
    "came after the wave (.*)": r"Your sign-up came after the wave \1.",
    "has worked in (.*)": r"You have worked in \1.",
    "could not take what was left.*": "The orders left over did not suit your vehicle or shift.",
}
_PRONOUNS = {"they": "you", "them": "you", "their": "your"}
_LEAST_SHIFT = 0.005


class Explanation(NamedTuple):
    """An explanation is what a driver is told about one of their sign-ups."""

    wave: str
    zone: str
    has_route: bool
    verdict: str
    sentences: list[str]


def explanations(day: DispatchDays) -> dict[str, list[Explanation]]:
    """Return an explanation of each of a day's sign-ups, by driver and in the order of waves."""
    queues = day.query(_SIGN_UPS).rows_by_key(["zone", "wave"], named=True, include_key=True)
    decisions, found = day.query(_DECISIONS).rows_by_key("wave", named=True), defaultdict(list)
    for zone_wave in day.zone_waves.iter_rows(named=True):
        zone, wave = zone_wave["zone"], zone_wave["wave"]
        own = [row for row in decisions.get(wave, ()) if row["zone"] in (None, zone)]
        explainer = _Explainer(day, zone_wave, queues.get((zone, wave), []), own)
        for driver in explainer.queue:
            found[driver["driver_id"]].append(explainer.explain(driver))
    return dict(found)


def in_drivers_words(reason: str) -> str:
    """Turn a reason from the table ``drivers`` into a sentence that addresses the driver."""
    for pattern, sentence in _REASONS.items():
        if found := re.fullmatch(pattern, reason):
            return found.expand(sentence)
    words = re.sub(r"\b(they|them|their)\b", lambda pronoun: _PRONOUNS[pronoun[0]], reason)
    return f"{words[0].upper()}{words[1:]}."


class _Explainer:
    """This class explains the sign-ups of one zone-wave."""

    def __init__(
        self, day: DispatchDays, zone_wave: Row, queue: list[Row], decisions: Sequence[Row]
    ) -> None:
        self._day, self._zone_wave, self.queue, self._decisions = day, zone_wave, queue, decisions
        self._routes = [driver for driver in queue if driver["stops"]]
        self._available = sum(driver["turn"] is not None for driver in queue)

    def explain(self, driver: Row) -> Explanation:
        """Return the explanation of one sign-up of the queue."""
        zone_wave, has_route = self._zone_wave, bool(driver["stops"])
        verdict = "You were called." if has_route else "You were not called."
        if not has_route and (driver["selected"] or driver["leaves_at"]):
            verdict = "You were called, but have no route any more."
        sentences = [] if has_route else [self._reason(driver)]
        sentences += self._turn(driver)
        if has_route:
            sentences += [*self._route(driver), self._aim(driver), *self._carry_over(driver)]
        sentences += self._dispatcher(driver["driver_id"], has_route)
        if (
            zone_wave["starts_at"] - timedelta(minutes=zone_wave["cutoff_minutes"] or 0)
            > self._day.now
        ):
            sentences.append("The wave is not locked yet, so this may still change.")
        return Explanation(zone_wave["wave"], zone_wave["zone"], has_route, verdict, sentences)

    def _reason(self, driver: Row) -> str:
        """Return the sentence that says why a driver has no route."""
        if driver["selected"]:
            return "Your orders were cancelled."
        # Before format 3, those who were not needed were the ones with no reason.
        no_plan = self._zone_wave["reason"] and f"{NO_PLAN}: {self._zone_wave['reason']}"
        return in_drivers_words(driver["reason"] or no_plan or NOT_NEEDED)

    def _turn(self, driver: Row) -> Iterator[str]:
        """Yield the sentences on a driver's place in the queue."""
        if driver["called_at"] and driver["stops"]:
            yield f"You were called at {self._clock(driver, 'called_at')}, to help out."
        if (turn := driver["turn"]) is None:
            return
        signed_up = self._clock(driver, "signed_up_at")
        if driver["credit"] is None:
            yield f"Drivers are called in the order of signing up. You signed up at {signed_up}."
        else:
            yield (
                "Drivers take turns. You gain credit each time that you are not called, and the "
                f"most credit goes first. Yours was {driver['credit']:+z.2f}."
            )
            yield f"With equal credit, the earlier sign-up goes first. Yours came at {signed_up}."
        if driver["bonus"] and self._zone_wave["shortage"] == "bonus":
            yield "Those who ask for a bonus, as you did, come after all others."
        called = len(self._routes)
        yield (
            f"You were number {turn} of {self._available} in the queue, and "
            f"{counted(called, 'driver')} {'has' if called == 1 else 'have'} a route."
        )
        if driver["pinned"]:
            yield f"{counted(driver['pinned'], 'order')} could go only with you."
        behind = sum((other["turn"] or 0) > turn for other in self._routes)
        if behind and driver["reason"] == NOT_NEEDED:
            yield (
                f"{counted(behind, 'driver')} behind you got a route, as an order could go only "
                "with them, or a dispatcher chose them."
            )

    def _route(self, driver: Row) -> Iterator[str]:
        """Yield the sentences that compare a driver's route and pay with the wave's others."""
        basis = "by your reports" if driver["basis"] == "outcome" else "as planned"
        yield f"Your route has {self._size(driver)}, {basis}."
        if len(self._routes) > 1:
            middle = {
                name: median(r[name] for r in self._routes) for name in ("stops", "km", "hours")
            }
            yield f"The median route in this wave has {self._size(middle)}."
        pay, rate = self._money(driver["pay"] + driver["top_up"]), driver["pay_per_hour"]
        hourly = "" if rate is None else f", which is {self._money(rate)} an hour"
        yield f"Yours pays {pay} before mileage and tips{hourly}."
        if driver["top_up"]:
            yield f"That includes a top-up of {self._money(driver['top_up'])}, to reach the floor."
        rates = sorted(r["pay_per_hour"] for r in self._routes if r["pay_per_hour"] is not None)
        if len(rates) > 1:
            low, middle_rate, high = map(self._money, (rates[0], median(rates), rates[-1]))
            yield f"The wave's routes pay {low} to {high} an hour, and the median is {middle_rate}."

    def _aim(self, driver: Row) -> str:
        """Return the sentences that say which kind of fairness the plan aimed at."""
        if self._zone_wave["measure"] == SHORTFALL:
            target = self._money(self._zone_wave["hourly_target"])
            return f"The plan brings routes as near to {target} an hour as its budget allows."
        return (
            "The plan evens out pay for the size of each vehicle, and not pay per hour. By that "
            f"measure you have {driver['relative_profit']:.0%} of an even share."
        )

    def _carry_over(self, driver: Row) -> Iterator[str]:
        """Yield the sentence on how carry-over changed a driver's share, if it applies."""
        zone_wave = self._zone_wave
        if not zone_wave["carry_over"] or zone_wave["measure"] == SHORTFALL or driver["called_at"]:
            return
        lead = driver["balance"] - fmean(route["balance"] for route in self._routes)
        shift, days = -zone_wave["carry_over"] * lead, counted(zone_wave["window_days"], "day")
        if abs(shift) < _LEAST_SHIFT:
            yield f"Carry-over changed nothing for you, after the last {days}."
        else:
            had, gets = ("less", "more") if shift > 0 else ("more", "less")
            yield (
                f"Carry-over: in the last {days} you had {had} than this wave's other drivers. So "
                f"the plan aimed to give you {abs(shift):.0%} {gets} than an even share."
            )

    def _dispatcher(self, driver_id: str, has_route: bool) -> Iterator[str]:
        """Yield a sentence on each kind of dispatcher's decision that affected a driver."""
        moves = [row for row in self._decisions if row["event"] == "move"]
        for side, words in ("driver_id", "onto"), ("from_driver", "off"):
            if ids := sorted({row["id"] for row in moves if row[side] == driver_id}):
                yield f"A dispatcher moved orders {words} your route: {first_few(ids)}."
        budgets = [row["budget"] for row in self._decisions if row["event"] == "choose"]
        if budgets and has_route:
            yield f"A dispatcher set this wave's budget for fairness to {100 * budgets[-1]:g}%."
        if any(row["event"] == "force" for row in self._decisions):
            yield "A dispatcher had this wave planned again after it was locked."

    def _size(self, route: Row) -> str:
        stops = counted(round(route["stops"]), "stop")
        return f"{stops} and {route['km']:,.1f} km, and takes {60 * route['hours']:,.0f} min"

    def _money(self, amount: float) -> str:
        return f"{amount:,.{self._day.decimals}f} {self._day.currency or ''}".rstrip()

    def _clock(self, driver: Row, column: str) -> str:
        local = driver[column].astimezone(self._day.calendar.tzinfo)
        return f"{local:%H:%M}" + (
            "" if local.date() == self._zone_wave["day"] else f" on {local.date()}"
        )
