"""This module reads a real wave's inputs from the ledger: open orders, queue and other routes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from dzwp_assets.dispatch.outcomes import closing_event, drop_out_reason, is_version, may_go_out
from dzwp_assets.ledger.database import AMONG, Ledger, Row
from dzwp_assets.ledger.entries import Decision, Event, standing_decisions, standing_moves
from dzwp_assets.ledger.orders import OrderHistory, load_histories
from dzwp_assets.ledger.plans import current_plan, find_zone_waves, locked_until
from dzwp_assets.ledger.routes import Attempt, Recall, Route, find_routes
from dzwp_assets.planning.availability import LONGEST_ROUTE, BusyPeriod, busy_period
from dzwp_assets.planning.carry_over import balances_of, relative_profits, window_start
from dzwp_assets.planning.inputs import InputBuilder, WaveInputs
from dzwp_assets.planning.rotation import credits_of
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from dzwp_assets.sources.inbox.parse.rows import TOO_LARGE, too_large
from dzwp_assets.workspace.calendar import Wave
from warehouse.sql.rows import Driver, Order, ZoneWave

# Each order that could be due in the wave that starts at ?1. Its history then decides.
_CANDIDATES = f"""
SELECT order_id FROM orders WHERE state = 'waiting' AND starts_at <= ?1
UNION SELECT order_id FROM orders
    WHERE state = 'undeliverable' AND starts_at <= ?1 AND reason LIKE '{TOO_LARGE}%'
UNION SELECT order_id FROM orders WHERE starts_at = ?1
UNION SELECT order_id FROM orders WHERE wave_starts_at >= ?1 AND +starts_at < ?1
UNION SELECT order_id FROM orders INDEXED BY orders_closed_off_route
    WHERE driver_id IS NULL AND closed_at >= ?1 AND starts_at < ?1
"""
_DROP_OUTS = """
SELECT s.starts_at, e.wave, e.entry, e.id, e.event, e.at
FROM sign_ups s JOIN entries e ON e.entry = s.drop_out WHERE s.starts_at BETWEEN ? AND ?
"""
_LAST_ROUTES = f"""
route IN (SELECT route FROM (
    SELECT route, max(free_at) FROM routes INDEXED BY routes_by_driver
    WHERE driver_id {AMONG} AND starts_at >= ? AND starts_at < ? AND free_at IS NOT NULL
    GROUP BY driver_id
))
"""
_LAST_PLAN = """
SELECT zone, driver_id, order_id FROM attempts a JOIN routes USING (route)
WHERE a.starts_at = ? ORDER BY zone, driver_id, place
"""
# A driver whose orders a dispatcher has all given to others counts as having got nothing.
_PROFITS = f"""
SELECT starts_at, zone, driver_id, sum(adjusted_profit) AS profit FROM routes r
WHERE starts_at >= ? AND starts_at < ? AND wave >= ? AND (
    free_at IS NOT NULL OR pay > 0
    OR EXISTS (SELECT 1 FROM attempts a WHERE a.route = r.route AND recalled_for = '{Recall.MOVE}')
)
GROUP BY starts_at, zone, driver_id
"""
# Each driver who had a turn or waited for one. A no-show has had their turn. One who dropped out
# in another way, before doing any work, is left out, so that declining costs and gains nothing.
_TURNS = """
SELECT q.starts_at, q.zone, q.driver_id, EXISTS (
    SELECT 1 FROM routes r INDEXED BY routes_by_driver
    WHERE r.driver_id = q.driver_id AND r.starts_at = q.starts_at
        AND (free_at IS NOT NULL OR pay > 0 OR d.event = 'no_show')
) AS was_called
FROM queues q
LEFT JOIN sign_ups s USING (starts_at, driver_id)
LEFT JOIN entries d ON d.entry = s.drop_out
WHERE q.starts_at >= ? AND q.starts_at < ? AND (
    was_called
    OR json_extract(q.driver, '$.turn') IS NOT NULL AND d.entry IS NULL AND s.capacity IS NOT NULL
)
"""


@dataclass(frozen=True)
class OpenWork:
    """This class reads a wave's inputs from the ledger, as they are at the time ``now``."""

    ledger: Ledger
    source: LedgerSource
    builder: InputBuilder
    now: datetime

    @property
    def locked_until(self) -> datetime:
        """Return the moment such that all waves that start by then are locked."""
        return locked_until(self.ledger, self.now)

    def wave_inputs(self, wave: Wave, as_of: datetime | None = None) -> WaveInputs:
        """Return the inputs of a wave that is open, or has no plan.

        With ``as_of``, events from then on are left to apply once the routes are issued.
        """
        queue = self.queue(wave, as_of)
        orders = self.as_moved(wave, self.orders(wave, as_of), queue)
        inputs = self.inputs(wave, self.zone_waves(wave), orders, queue)
        near: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for row in self.ledger.rows(_LAST_PLAN, wave.starts_at):
            near[row["zone"]][row["driver_id"]].append(row["order_id"])
        return replace(inputs, near={zone: dict(routes) for zone, routes in near.items()})

    def zone_waves(self, wave: Wave) -> list[ZoneWave]:
        """Return each zone's terms for a wave, with any budget that a dispatcher has chosen."""
        chosen = standing_decisions(self.ledger, Decision.CHOOSE, wave.starts_at)
        budgets = {entry["zone"]: entry["budget"] for entry in chosen}
        rows = (self.builder.zone_wave(wave, zone) for zone in self.source.zones())
        return [z._replace(dispatch_budget=budgets.get(z.zone, z.dispatch_budget)) for z in rows]

    def inputs(
        self,
        wave: Wave,
        zone_waves: Sequence[ZoneWave],
        orders: Sequence[Order],
        queue: Sequence[Driver],
    ) -> WaveInputs:
        """Add the other routes, the credits and the balances of the queue's drivers."""
        zones = {zone_wave.zone for zone_wave in zone_waves}
        due = {d.driver_id: d.called_at or wave.starts_at for d in queue if d.zone in zones}
        earlier, later = self.other_routes(wave.starts_at, due)
        credits = self.credits(wave) if any(z.selection == "rotation" for z in zone_waves) else {}
        own = [
            self.builder.zone_inputs(wave, z, orders, queue, earlier, credits) for z in zone_waves
        ]
        return WaveInputs(wave, own, self.balances(wave, {*due}), later)

    def orders(
        self,
        wave: Wave,
        as_of: datetime | None = None,
        ignored: Collection[Attempt] = (),
        more_zones: Iterable[str] = (),
    ) -> list[Order]:
        """Return the wave's own orders and those that wait, the longest waiting first.

        Attempts in this wave and in later ones count only if they are locked and not ``ignored``.
        """
        start, largest = wave.starts_at, self.source.largest_vehicle()
        ids = {*self.ledger.column(_CANDIDATES, start), *(a.order_id for a in ignored)}
        histories = load_histories(self.ledger, ids)
        # An order waits for its own wave, unless that has been run, is closed or is gone.
        own_waves = {history.versions[-1]["starts_at"] for history in histories} - {start, None}
        calendar = self.builder.settings.calendar
        never_run = {
            w.starts_at for w in self.source.waves_at(own_waves) if not calendar.is_closed(w)
        }
        never_run = {own for own in never_run if not current_plan(self.ledger, own)}
        skipped, due, until = {attempt.attempt for attempt in ignored}, [], self.locked_until
        for history in histories:
            version = history.versions[-1]
            attempts = [a for a in counted(history, start, until) if a.attempt not in skipped]
            if (
                version["status"] == "accepted"
                and version["starts_at"] <= start
                and version["starts_at"] not in never_run
                and not closing_event(history, as_of)
                and may_go_out(history._replace(attempts=attempts), start)
                and not _was_refused(history, start, largest)
            ):
                due.append(history)
        rows = (_due_row(history, wave, largest) for history in sorted(due, key=longest_waiting))
        moves = standing_moves(self.ledger, [history.order_id for history in due])
        return [
            order.postponed(reason)
            if order.status == "waiting" and (reason := _held_back(moves.get(order.order_id), wave))
            else order
            for order in self.builder.orders(wave, rows, more_zones)
        ]

    def order(self, wave: Wave, history: OrderHistory) -> Order:
        """Return one order as a wave would send it out, whatever might keep it waiting."""
        zones = find_zone_waves(self.ledger, wave.starts_at)
        [order] = self.builder.orders(wave, [_due_row(history, wave, None)], zones)
        return order._replace(status="waiting", reason=None)

    def queue(
        self, wave: Wave, as_of: datetime | None = None, more_zones: Iterable[str] = ()
    ) -> list[Driver]:
        """Return the wave's sign-ups, each with the reason if an event rules the driver out."""
        start, own, no_shows = wave.starts_at, {}, defaultdict(list)
        for row in self.ledger.rows(_DROP_OUTS, start - timedelta(hours=25), start):
            event = Event(row["entry"], row["id"], row["event"], row["at"])
            if as_of and event.at >= as_of:
                continue
            if row["starts_at"] == start:
                own[event.id] = drop_out_reason(event)
            elif event.event == "no_show" and row["wave"][:10] == wave.key[:10]:
                no_shows[event.id].append((event.at, row["wave"]))

        def reason(driver: Driver) -> str | None:
            missed = (key for at, key in no_shows[driver.driver_id] if driver.signed_up_at <= at)
            passed_over = (
                f"did not show up for {key}, and has not signed up again" for key in missed
            )
            return own.get(driver.driver_id) or next(passed_over, None)

        queue = self.builder.queue(wave, more_zones)
        return [d._replace(reason=d.reason or reason(d)) for d in queue]

    def other_routes(
        self, start: datetime, due: Mapping[str, datetime]
    ) -> tuple[list[BusyPeriod], list[BusyPeriod]]:
        """Return the routes in other waves of drivers who would leave at these times.

        First come those that they have to finish before, then the locked ones that come after.
        """
        ledger, drivers = self.ledger, list(due)
        earlier = [
            *periods_of(find_routes(ledger, _LAST_ROUTES, drivers, start - LONGEST_ROUTE, start))
        ]
        locked = f"starts_at > ? AND starts_at <= ? AND +driver_id {AMONG}"
        later: list[BusyPeriod] = []
        until = min(self.locked_until, start + LONGEST_ROUTE)
        for period in periods_of(find_routes(ledger, locked, start, until, drivers)):
            (earlier if period.due_at <= due[period.driver_id] else later).append(period)
        return earlier, later

    def as_moved(self, wave: Wave, orders: list[Order], queue: list[Driver]) -> list[Order]:
        """Pin the orders that a dispatcher has moved, while their drivers are still in the queue.

        A move that breaks a limit is no pin, as the search keeps to limits. It is made again.
        """
        free = {(driver.zone, driver.driver_id) for driver in queue if not driver.reason}
        moves = standing_moves(self.ledger, [order.order_id for order in orders])
        pins = {
            id_: move["driver_id"]
            for id_, move in moves.items()
            if move["starts_at"] == wave.starts_at and not move["reason"]
        }
        return [
            o._replace(pinned_driver=o.pinned_driver or pins[o.order_id])
            if (o.zone, pins.get(o.order_id)) in free
            else o
            for o in orders
        ]

    def balances(self, wave: Wave, drivers: set[str]) -> dict[str, float]:
        """Return these drivers' carry-over balances, from the routes that they really had."""
        if not (carry_over := self.builder.settings.carry_over).enabled:
            return {}
        days = carry_over.window_days
        profits: dict[tuple[datetime, str], dict[str, float]] = defaultdict(dict)
        since = wave.starts_at - timedelta(days + 2), wave.starts_at, window_start(wave, days)
        for row in self.ledger.rows(_PROFITS, *since):
            profits[row["starts_at"], row["zone"]][row["driver_id"]] = row["profit"]
        shares = (share for own in profits.values() for share in relative_profits(own).items())
        return balances_of(drivers, shares)

    def credits(self, wave: Wave) -> dict[str, float]:
        """Return the drivers' credits in rotation, from the turns that they really had."""
        since = wave.starts_at - timedelta(self.builder.settings.carry_over.window_days)
        called: dict[tuple[datetime, str], dict[str, bool]] = defaultdict(dict)
        for row in self.ledger.rows(_TURNS, since, wave.starts_at):
            called[row["starts_at"], row["zone"]][row["driver_id"]] = bool(row["was_called"])
        return credits_of(called.values())


def counted(history: OrderHistory, start: datetime, locked_until: datetime) -> list[Attempt]:
    """Return the attempts that a plan for the wave with this start has to respect."""
    return [a for a in history.attempts if a.starts_at < start or a.starts_at <= locked_until]


def periods_of(routes: Iterable[Route]) -> Iterator[BusyPeriod]:
    """Yield the busy period of each route that has stops, by the latest that is known."""
    for route in routes:
        if route.free_at and route.itinerary.stops:
            last = route.itinerary.stops[-1]
            yield busy_period(
                route.wave, route.terms, route.driver, route.free_at, (last.lat, last.lng)
            )


def longest_waiting(history: OrderHistory) -> tuple[object, ...]:
    """Sort by wave, then by the time of placing. Orders with no such time follow as they came."""
    accepted = (v for v in reversed(history.versions) if v["status"] == "accepted")
    version = next(accepted, history.versions[-1])
    placed = (0, version["placed_at"], history.order_id) if version["placed_at"] else (1,)
    return version["starts_at"], placed, history.versions[0]["entry"]


def _held_back(move: Row | None, wave: Wave) -> str | None:
    """Say why a dispatcher's move keeps its order out of this wave, if it does."""
    if move and not move["driver_id"] and wave.starts_at <= move["starts_at"]:
        return str(Recall.MOVE)
    if move and wave.starts_at < move["starts_at"]:
        return f"a dispatcher moved it to wave {move['wave']}"
    return None


def _was_refused(history: OrderHistory, start: datetime, largest: float | None) -> bool:
    """Say whether an earlier wave found this version undeliverable, for a reason that holds."""
    version = history.versions[-1]
    fits = largest is not None and version["size"] <= largest
    return any(
        deferral.starts_at < start
        and deferral.order.status == "undeliverable"
        and is_version(deferral.order, version["version"])
        and not (fits and (deferral.order.reason or "").startswith(TOO_LARGE))
        for deferral in history.deferrals
    )


def _due_row(history: OrderHistory, wave: Wave, largest: float | None) -> Row:
    version = history.versions[-1]
    return version | {
        "order_id": history.order_id,
        "first_wave": wave.key if version["starts_at"] == wave.starts_at else version["wave"],
        "refusal": too_large(largest) if largest and version["size"] > largest else None,
    }
