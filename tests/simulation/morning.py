"""A morning is a short story whose steps are written out, and which the oracle watches."""

from datetime import UTC, datetime, time, timedelta
from pathlib import Path

from tests.simulation.dispatcher import Dispatcher
from tests.simulation.platform import CAPACITY, FIRST_DAY, Event, Order, SignUp

EIGHT, NINE, TEN = WAVES = [f"{FIRST_DAY}T{hour:02}:00" for hour in (8, 9, 10)]


def moment(clock: str) -> datetime:
    """Return a time of the first day, such as "08:10"."""
    return datetime.combine(FIRST_DAY, time.fromisoformat(clock), UTC)


class Morning(Dispatcher):
    """A dispatcher with one zone, whose clock is in UTC."""

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self.platform.timezone = "UTC"
        del self.platform.depots["south"]

    def order(self, *ids: str, wave: str = EIGHT, size: int = 4, minutes: int = 2) -> None:
        """Add orders, each a little further from the depot than the last."""
        rows, (lat, lng) = self.platform.files["orders.csv"], self.platform.depots["north"]
        for id_ in ids:
            rows.append(Order(id_, wave, "north", lat + (len(rows) + 1) / 500, lng, size, minutes))

    def sign_up(
        self, *ids: str, wave: str = EIGHT, capacity: int = CAPACITY, available_from: str = ""
    ) -> None:
        """Add drivers to the end of a wave's queue."""
        rows = self.platform.files["drivers.csv"]
        for id_ in ids:
            at = moment("04:00") + timedelta(minutes=len(rows))
            rows.append(
                SignUp(id_, wave, "north", capacity, f"{at:%Y-%m-%dT%H:%M}", available_from)
            )

    def report(self, status: str, order_id: str, at: str, by: str = "") -> None:
        """Add an event of an order."""
        self.platform.events["events.csv"].append(Event(order_id, by, "", status, moment(at)))

    def no_show(self, driver_id: str, at: str, wave: str = EIGHT) -> None:
        """Add a driver's no-show."""
        self.platform.events["events.csv"].append(Event("", driver_id, wave, "no_show", moment(at)))

    def undo_last_event(self, at: str) -> None:
        """Undo the event that was recorded last."""
        self.platform.now = moment(at)
        self.undo(max(row["entry"] for row in self.events_to_undo()))

    def run(self, at: str, force: bool = False, waves: list[str] = WAVES) -> list[str]:
        """Make an unattended or a forced run, and return the rules that are then broken."""
        self.platform.now = moment(at)
        return self.complete(self.request(waves, force, move_on=not force))

    def routes(self) -> dict[tuple[str, str], list[str]]:
        """Return the orders of each route, by wave and driver."""
        rows = self.oracle.view.base("dispatched_routes")
        return {(row["wave"], row["driver_id"]): row["order_ids"] for row in rows}
