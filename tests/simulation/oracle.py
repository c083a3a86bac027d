"""The oracle judges dispatch from what the platform wrote and what the warehouse shows.

It imports nothing of dzwp. These rules must always hold:

1. Every order ever received has exactly one state, and at most one open attempt.
2. No driver is on two routes at once, by the latest that is known of them.
3. A locked route changes only through an entry, and its driver is told of the change.
4. The driver who did the work is paid, once, on their route's terms. Closed pay never changes.
5. No route is issued in the past, unless a person names that day.
6. Drivers are called in the order of the queue, and each who is passed over has a reason.
7. The same entries, settings and times of running give the same rows.

A new check is a function that yields faults, listed in ``RULES``. Rule 7 takes a second
workspace, which ``differences`` compares.
"""

from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal

from tests.simulation import decision_rules, order_rules, pay_rules, queue_rules, route_rules
from tests.simulation.evidence import Evidence
from tests.simulation.expected_rows import UNKNOWN, ExpectedRow, after_reading
from tests.simulation.known_events import KnownEvents
from tests.simulation.platform import Order, Platform, Stop
from tests.simulation.warehouse_view import Cells, WarehouseView, read_warehouse

RULES: dict[int, list[Callable[[Evidence], Iterator[str]]]] = {
    1: [
        order_rules.each_order_has_one_state,
        order_rules.states_match_attempts,
        order_rules.states_follow_rows_and_events,
        order_rules.events_end_attempts,
        order_rules.retries_wait_for_the_parcel,
        decision_rules.moves_are_made,
        decision_rules.pinned_orders_go_with_their_drivers,
        decision_rules.parcels_are_fetched_from_where_they_are,
    ],
    2: [route_rules.trips_can_be_driven, route_rules.no_driver_is_on_two_trips],
    3: [route_rules.drivers_are_told_of_changes, route_rules.locked_routes_change_only_by_entries],
    4: [
        pay_rules.the_driver_who_did_the_work_is_paid,
        pay_rules.finished_work_keeps_its_driver_and_price,
        pay_rules.cancellations_are_paid_once_the_driver_was_due_out,
        pay_rules.pay_adds_up,
        pay_rules.closed_pay_never_changes,
    ],
    5: [route_rules.no_route_is_issued_in_the_past],
    6: [
        queue_rules.drivers_are_called_in_turn,
        queue_rules.no_shows_are_passed_over,
        queue_rules.drop_outs_are_taken_over,
    ],
}
_DRIFT = timedelta(minutes=10)


class Oracle:
    """The oracle is told of each run and decision, and is asked for faults after publications."""

    def __init__(self, platform: Platform) -> None:
        self.view = self._before = read_warehouse(platform.root)
        self.events = KnownEvents()
        self.adjustments: dict[int, tuple[str, Decimal]] = {}
        self._platform = platform
        self._rows: dict[str, set[ExpectedRow]] = {}
        self._closed: tuple[date, list[Cells]] = date.min, []
        self._locked: dict[datetime, datetime] = {}  # the cutoffs, by start
        self._clock_faults: list[str] = []
        self._now = platform.now
        # These are of the runs since the last complete one.
        self._times: list[datetime] = []
        self._named: set[datetime] = set()
        self._forced: set[datetime] = set()
        self._all_join = False

    def note_clock(self, now: datetime, is_reset: bool = False) -> None:
        """Note the time that dzwp goes by, which a clock that has drifted back does not lower."""
        if is_reset:
            self._locked = {start: at for start, at in self._locked.items() if at <= now}
        unlocks = now < max(self._locked.values(), default=now)
        if unlocks or abs(now - self._platform.now) > _DRIFT:
            self._clock_faults.append(f"rule 3: dzwp goes by {now} at {self._platform.now}")
        self._now = now
        self._times.append(now)
        self._all_join |= self._platform.late_orders == "all"

    def note_reading(self, surely: bool = True) -> None:
        """Note that a run has read the inbox, or may have before it was killed."""
        platform = self._platform
        self.events.note_reading(platform, self._now, surely)
        rows = (row for own in platform.files.values() for row in own)
        for id_ in {*self._rows, *(row.order_id for row in rows if isinstance(row, Order))}:
            was = self._rows.get(id_, {UNKNOWN})
            then = (after_reading(row, id_, platform, self._locked, self._now) for row in was)
            self._rows[id_] = set().union(*then, () if surely else was)

    def note_request(self, starts: Collection[datetime], named: bool, force: bool) -> None:
        """Note that a person has asked for these waves by their day, or by force."""
        self._named.update(starts if named else ())
        self._forced.update(starts if force else ())

    def note_close(self, through: date) -> None:
        """Note that pay has been closed as the warehouse now shows it."""
        self._closed = through, [r for r in self.view.base("pay_lines") if r["day"] <= through]

    def faults(self, is_current: bool = True) -> list[str]:
        """Return the broken rules. ``is_current`` says that the last run was a complete one."""
        view = self.view = read_warehouse(self._platform.root)
        evidence = Evidence(
            *(self._before, view, min(self._times, default=self._now), self._now),
            *(self._platform.today, is_current, self._named, self._forced),
            *(self._all_join, self._rows),
            *(self._closed, self.adjustments),
        )
        found, self._clock_faults = self._clock_faults, []
        found += [f"rule 1: {fault}" for fault in self.events.faults(view, is_current)]
        for number, checks in RULES.items():
            found += [f"rule {number}: {fault}" for check in checks for fault in check(evidence)]
        if is_current:
            self._locked |= {start: at for start, at in view.cutoffs.items() if at <= self._now}
            self._before, self._times, self._named, self._forced = view, [], set(), set()
            self._all_join = False
        self._platform.stops = sorted({*self._platform.stops, *_stops(view)})
        return found

    def waiting(self) -> list[str]:
        """Return the orders that wait, and that any driver may take."""
        waiting = (id_ for id_, row in self.view.states.items() if row["state"] == "waiting")
        return [id_ for id_ in waiting if not self.view.versions("order", id_)[-1]["pinned_driver"]]

    def differences(self, twin: WarehouseView) -> list[str]:
        """Return how a workspace with the same entries and times of running differs."""
        return [
            f"rule 7: {name} differs from its twin's in "
            f"{[row for row in (*rows, *other) if (row in rows) != (row in other)][:4]}"
            for name, rows in self.view.tables.items()
            if rows != (other := twin.tables[name])
        ]


def _stops(view: WarehouseView) -> Iterator[Stop]:
    queues = view.by("drivers", "wave", "zone")
    for trip in view.trips:
        wave, since = trip.driver["wave"], trip.driver["called_at"] or trip.start
        queue = tuple(row["driver_id"] for row in queues[wave, trip.driver["zone"]])
        where = trip.driver_id, wave, trip.driver["zone"], queue
        yield from (Stop(since, id_, *where) for id_ in trip.order_ids)
