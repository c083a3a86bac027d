"""The rules that must always hold, judged from what the platform wrote and the warehouse shows.

It imports nothing of dzwp. A new rule is a method that yields its faults, listed in ``faults``.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from tests.simulation import event_rules
from tests.simulation.heard import Heard
from tests.simulation.platform import CAPACITY, Order, Platform, Stop
from tests.simulation.shown import SLACK, Route, Shown, read_warehouse
from tests.simulation.told import UNKNOWN, Told, after_reading

_STATES: dict[str, set[str | None]] = {
    "unknown": {None},
    "good": {"waiting", "planned", "undeliverable"},
    "rejected": {"rejected"},
    "withdrawn": {"withdrawn"},
    "cancelled": {"cancelled"},
}
_PAY = dict.fromkeys(("pay", "bonus_pay", "adjusted_profit"))


class Oracle:
    """Tell it of each run, and ask for ``faults`` after each publication."""

    def __init__(self, platform: Platform) -> None:
        self._platform, self._latest = platform, datetime.min.replace(tzinfo=UTC)
        self._told: dict[str, set[Told]] = {}  # more than one, where a killed run leaves doubt
        self._frozen: set[datetime] = set()
        self._named: set[datetime] = set()
        self._forced: set[datetime] = set()
        self._heard = Heard()
        self._regained: set[tuple[datetime, str]] = set()  # routes that late news has lengthened
        self.shown = read_warehouse(platform.root)

    def note_reading(self, surely: bool = True) -> None:
        platform = self._platform
        self._latest = max(self._latest, platform.now)
        self._heard.note_reading(platform, surely)
        rows = (row for own in platform.files.values() for row in own)
        for id_ in {*self._told, *(row.order_id for row in rows if isinstance(row, Order))}:
            was = self._told.get(id_, {UNKNOWN})
            then = (after_reading(told, id_, platform, self._frozen, self._latest) for told in was)
            self._told[id_] = set().union(*then, () if surely else was)

    def note_asking(self, starts: Collection[datetime], force: bool) -> None:
        """A person has asked for these waves by name."""
        self._named.update(starts)
        self._forced.update(starts if force else ())

    def faults(self, planned: bool = True) -> list[str]:
        """``planned`` says that the waves were planned after the inbox was last read."""
        before, self.shown = self.shown, read_warehouse(self._platform.root)

        def had_left(id_: str, route: Route) -> bool:
            old = before.routes.get((route.start, route.driver_id))
            was_given = any(s.order_id == id_ and s.since == route.since for s in platform.stops)
            return self._has_started(route.start) and (
                was_given or bool(old and id_ in old.order_ids)
            )

        shown, heard, platform = self.shown, self._heard, self._platform
        found = [
            *self._each_order_has_one_state(),
            *self._states_are_as_told(planned),
            *self._started_waves_stand(before),
            *self._drivers_are_in_time(),
            *self._windows_are_kept(),
        ]
        if planned:
            found += [
                *event_rules.orders_are_on_one_live_route(shown, heard),
                *event_rules.events_take_effect(shown, heard),
                *event_rules.retries_wait(shown, had_left),
                *event_rules.nothing_is_paid_twice(shown, heard),
            ]
            starts = (row["starts_at"] for row in shown.base("zone_waves"))
            self._frozen.update(filter(self._has_started, starts))
            # Until now, what a killed run had committed could still come to be published.
            self._named, self._forced = set(), set()
            heard.note_planning()
        stops = (
            Stop(route.since, id_, route.driver_id, route.row["wave"])
            for route in shown.routes.values()
            for id_ in route.order_ids
        )
        platform.stops = sorted({*platform.stops, *stops})
        return found

    def waiting(self) -> list[str]:
        return [id_ for id_, row in self.shown.states.items() if row["state"] == "waiting"]

    def _has_started(self, start: datetime) -> bool:
        return start <= self._platform.now or start in self._frozen

    def _each_order_has_one_state(self) -> Iterator[str]:
        states = Counter(row["order_id"] for row in self.shown.base("order_states"))
        yield from (f"{id_} has {n} states" for id_, n in states.items() if n > 1)
        yield from (f"{id_} was never sent" for id_ in states.keys() - self._told.keys())
        rows = Counter((row["order_id"], row["wave"]) for row in self.shown.base("orders"))
        yield from (f"{place} has {n} rows" for place, n in rows.items() if n > 1)
        for id_, row in self.shown.states.items():
            if row["state"] not in ("planned", "delivered") and not row["reason"]:
                yield f"{id_} is {row['state']} with no reason"

    def _states_are_as_told(self, planned: bool) -> Iterator[str]:
        starts = {row["wave"]: row["starts_at"] for row in self.shown.base("zone_waves")}
        for id_, possible in self._told.items():
            row = self.shown.states.get(id_, {"state": None})
            state = row["state"]
            ends = [end for end in ("delivered", "cancelled") if self._heard.of_order(id_, end)]
            if state and self._heard.of_order(id_, state, surely=False) and state != "failed":
                if ends[:1] == ["delivered"] and state != "delivered":
                    yield f"{id_} was delivered, but is {row}"
                continue
            if state and ends:
                yield f"{id_} was {ends[0]}, but is {row}"
            if any(told.status == "open" for told in possible):
                continue
            is_cancelled = all(told.status == "cancelled" for told in possible)
            has_left = state in ("planned", "failed") and not is_cancelled
            if has_left and (
                not planned or starts[row["wave"]] <= self._latest or state == "failed"
            ):
                continue  # what it was told since came too late, or is yet to be planned
            fitting = [told for told in possible if state in _STATES[told.status]]
            if state == "planned":
                start = starts[row["wave"]]
                fitting = [t for t in fitting if t.starts_at and t.starts_at <= start]
            if state == "undeliverable":
                rows = [(told, told.row) for told in fitting if told.row]
                fitting = [told for told, row in rows if int(row.size) > CAPACITY or row.latest]
            if not fitting:
                yield f"{id_} should be one of {possible}, but is {row}"

    def _drivers_are_in_time(self) -> Iterator[str]:
        routes = [route for route in self.shown.routes.values() if route.order_ids]
        for route in routes:
            if route.driver["leaves_at"] + SLACK < route.due_at:
                yield f"{route} leaves before its driver can"
        for one, then in pairwise(sorted(routes, key=lambda route: route.driver_id)):
            # What a driver did is so, even if it is told after they were given other work.
            is_fact = any((r.start, r.driver_id) in self._regained for r in (one, then))
            if one.driver_id != then.driver_id or (is_fact and self._has_started(then.start)):
                continue
            if one.reaches(then.depot) > then.due_at + SLACK:
                yield f"{one} does not end in time for {then}"

    def _windows_are_kept(self) -> Iterator[str]:
        for route in self.shown.routes.values():
            stops = sorted(route.stops, key=lambda stop: stop["stop"])
            for order, stop, begins in zip(route.orders, stops, route.services(), strict=True):
                if abs(stop["begins_at"] - begins) > SLACK:
                    yield f"{route} shows {stop['begins_at']} for what begins at {begins}"
                if order["latest"] and begins > order["latest"] + SLACK:
                    yield f"{route} misses the window of {order['order_id']}"

    def _started_waves_stand(self, before: Shown) -> Iterator[str]:
        """An event changes only the routes that it touches, and only by its own orders."""
        touched, dropped_out = self._heard.news()
        starts = {row["wave"]: row["starts_at"] for row in self.shown.base("zone_waves")}
        for row in self.shown.base("outcomes"):
            if (starts[row["wave"]], row["driver_id"]) in dropped_out:
                touched.add(row["order_id"])
        # News of an order that has come off a route can still change what its driver gets for it.
        repriced = {
            (starts[row["wave"]], row["driver_id"])
            for row in self.shown.base("outcomes")
            if row["outcome"] == "cancelled" and row["order_id"] in touched
        }
        kept = [row | {"scenario": "base"} for row in self.shown.tables["dispatched_routes"]]
        were_run = {row["starts_at"] for row in before.base("zone_waves")}
        sent = {
            (row["starts_at"], row["zone"])
            for row in before.base("zone_waves")
            if row["status"] == "planned"
        }
        now = max(self._latest, self._platform.now)  # time may have passed during the run
        for start in self._forced & were_run:
            old = [row for row in before.base("dispatched_routes") if row["starts_at"] == start]
            sent_out = {id_ for row in old for id_ in row["order_ids"]}
            waves = {row["wave"] for row in old}
            sent_out |= {row["order_id"] for row in before.base("outcomes") if row["wave"] in waves}
            if (
                self._has_started(start)
                and not sent_out & touched
                and any(r not in kept for r in old)
            ):
                yield f"force lost the plan of {start}"
        for place in before.routes.keys() | self.shown.routes.keys():
            was, route, start = before.routes.get(place), self.shown.routes.get(place), place[0]
            if not self._has_started(start) or start in self._forced:
                continue
            old_ids, ids = (r.order_ids if r else [] for r in (was, route))
            if route and any(self._was_tried(id_) for id_ in {*ids} - {*old_ids}):
                self._regained.add(place)
            if route and (start, route.row["zone"]) not in sent:
                if start not in self._named:
                    yield f"{route} was made after the start, unasked"
                elif start in were_run and now - start < timedelta(hours=1):
                    yield f"{route} was made while its wave, which had been run, was under way"
            elif not touched & {*old_ids, *ids} and (old_ids or ids):
                free = _PAY if place in repriced else {}
                if not (
                    was and route and (was.row | free, was.stops) == (route.row | free, route.stops)
                ):
                    yield f"{was} became {route} after the start, though no event touched it"
            elif ({*old_ids} ^ {*ids}) - touched:
                yield f"{was} became {route} after the start, which no event accounts for"
            elif [id_ for id_ in old_ids if id_ in ids] != [id_ for id_ in ids if id_ in old_ids]:
                yield f"{was} became {route}, in another order"
            elif was and route and abs(was.driver["leaves_at"] - route.driver["leaves_at"]) > SLACK:
                yield f"{route} had left, and now leaves at another time"

    def _was_tried(self, id_: str) -> bool:
        return any(self._heard.of_order(id_, end, surely=False) for end in ("delivered", "failed"))
