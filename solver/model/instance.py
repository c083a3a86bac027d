"""This module defines and validates an instance: a zone-wave's depot, orders, drivers and rates."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from solver.errors import InputError, explain, list_faults

MAX_ORDERS = 10_000
MAX_DRIVERS = 2_000
_LARGEST = 1e15
_SMALLEST = 1e-15

# Lets 0.1 + 0.2 fit in 0.3: far above the rounding of a sum, far below any real excess.
FIT_TOLERANCE = 1e-12


def _refuse_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _refuse_tiny(value: float) -> float:
    if value < _SMALLEST:
        raise ValueError(f"is too small to divide by, under {_SMALLEST:g}")
    return value


def _as_matrix(rows: Any) -> NDArray:
    try:
        return np.asarray(rows, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("should be rows of numbers, all of one length") from None


def _as_barring_matrix(rows: Any) -> NDArray:
    matrix = _as_matrix(rows)
    return np.where(nulls, np.inf, matrix) if (nulls := np.isnan(matrix)).any() else matrix


def _with_nulls(matrix: NDArray) -> list:
    return np.where(np.isinf(matrix), np.array(None), matrix).tolist()


Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST), BeforeValidator(_refuse_bool)]
Amount = Annotated[float, Field(ge=0, le=_LARGEST), BeforeValidator(_refuse_bool)]
Positive = Annotated[
    float, Field(gt=0, le=_LARGEST), BeforeValidator(_refuse_bool), AfterValidator(_refuse_tiny)
]
Skills = Annotated[
    tuple[Annotated[str, Field(min_length=1)], ...],
    AfterValidator(lambda names: tuple(sorted(set(names)))),
]
Matrix = Annotated[NDArray, PlainValidator(_as_matrix), PlainSerializer(np.ndarray.tolist)]
BarringMatrix = Annotated[NDArray, PlainValidator(_as_barring_matrix), PlainSerializer(_with_nulls)]
Name = Annotated[str, Field(min_length=1)]
Count = Annotated[int, Field(gt=0, le=_LARGEST), BeforeValidator(_refuse_bool)]
Gain = Annotated[Amount, Field(lt=1)]


class _Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(list_faults(type(self).__name__, explain(error, fields))) from None

    # Keeps pydantic from building nested records through it, which would hide where a fault is.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]


class Place(_Record):
    """A place is a point on the earth or on a plane.

    Parameters
    ----------
    lat, lng : float
        Latitude and longitude in degrees. Distances follow the haversine formula, with a radius of
        6371.0088 km.
    x, y : float
        Coordinates in km on a plane, in place of ``lat`` and ``lng``. Distances are Euclidean and
        are not rounded.

    Examples
    --------
    >>> depot = solver.Place(lat=52.520, lng=13.405)
    """

    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lng: Annotated[Number, Field(ge=-180, le=180)] | None = None
    x: Number | None = None
    y: Number | None = None


class Order(Place):
    """An order is one delivery, with its place, its size and any limits on serving it.

    Parameters
    ----------
    lat, lng, x, y : float
        The order's place, given in the same way as the depot's.
    id : str
        A name that no other order of the instance has.
    size : float
        The room that the order takes in a vehicle.
    pay : float, optional
        The driver's pay. The default is the instance's ``pay_rate`` × ``size``.
    service_minutes : float
        The time that it takes to serve the order.
    earliest, latest : float, optional
        The window in which service must begin. A negative minute is before the wave's start.
    weight : float
        The order's weight, which counts against a driver's ``max_weight``.
    skills : list of str
        The skills that the order's driver must have.
    pinned_driver : str, optional
        The id of the only driver who may take the order. Selection calls that driver out of turn.

    Examples
    --------
    >>> milk = solver.Order(id="milk", x=1, y=2, size=4, latest=45, skills=["fridge"])
    """

    id: str = Field(min_length=1)
    size: Amount
    pay: Amount | None = None
    service_minutes: Amount = 0.0
    earliest: Number | None = None
    latest: Number | None = None
    weight: Amount = 0.0
    skills: Skills = ()
    pinned_driver: Name | None = None

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.earliest is not None and self.latest is not None and self.earliest > self.latest:
            raise ValueError(f"earliest ({self.earliest:g}) is after latest ({self.latest:g})")
        return self


class Driver(_Record):
    """A driver is one person with their vehicle, their limits and their terms of pay.

    Parameters
    ----------
    id : str
        A name that no other driver of the instance has.
    capacity : float
        The vehicle's room, in the unit of the orders' sizes.
    bonus : float
        A share of delivery pay that the driver gets on top. It counts in the plan's cost.
    max_minutes : float, optional
        The longest that their route may take, waiting included.
    balance : float
        How far ahead the driver is from earlier waves. It counts only with ``carry_over``.
    max_weight : float, optional
        The most weight that they may carry.
    skills : list of str
        The skills that the driver has, for orders that need them.
    available_from : float
        The earliest minute at which they can leave the depot.
    available_until : float, optional
        The minute by which their route must end.
    max_stops : int, optional
        The most doors that their route may have. Orders at one place count once.
    cost_per_km : float, optional
        Their own mileage rate, in place of the instance's.
    profile : str, optional
        The name of the entry in the instance's ``profiles`` that gives the driver's legs.

    Examples
    --------
    >>> van = solver.Driver(id="van", capacity=900, bonus=0.2, skills=["fridge"])
    """

    id: str = Field(min_length=1)
    capacity: Positive
    bonus: Amount = 0.0
    max_minutes: Positive | None = None
    balance: Number = 0.0
    max_weight: Positive | None = None
    skills: Skills = ()
    available_from: Amount = 0.0
    available_until: Number | None = None
    max_stops: Count | None = None
    cost_per_km: Amount | None = None
    profile: Name | None = None


class Profile(_Record):
    """A profile gives the distances and driving times of one kind of vehicle.

    Whatever the profile leaves out is taken from the instance.

    Parameters
    ----------
    distances, minutes : matrix, optional
        Matrices in the same layout as the instance's. If a leg is infinite in either matrix, the
        vehicle cannot drive it. In JSON, such a leg is null.
    speed_kmh : float, optional
        The driving speed, which applies if the profile has no ``minutes``. It takes precedence over
        the instance's ``minutes``.
    speed_gain : float, optional
        A replacement for the instance's ``speed_gain``.

    Examples
    --------
    >>> bike = solver.Driver(id="bike", capacity=20, profile="cycling", cost_per_km=0.1)
    >>> profiles = {"cycling": solver.Profile(speed_kmh=15)}
    >>> by_bike = solver.Instance(**dict(instance) | {"drivers": [bike], "profiles": profiles})
    >>> solver.solve(by_bike).cheapest.workloads[0].minutes
    16.0
    """

    distances: BarringMatrix | None = None
    minutes: BarringMatrix | None = None
    speed_kmh: Positive | None = None
    speed_gain: Gain | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and self.model_dump() == other.model_dump()


class Instance(_Record):
    """An instance is one zone-wave as the solver's input. It is immutable.

    An unknown field is refused.

    Parameters
    ----------
    name : str
        A label. An instance that is read from a file has the file's name by default.
    depot : Place
        Where every route starts.
    orders : list of Order
        The orders, each of which a plan must serve once.
    drivers : list of Driver
        The selected drivers for ``solve``, or the sign-up queue for ``select_drivers``.
    pay_rate : float
        Pay per unit of size, for orders with no ``pay``.
    cost_per_km, detour_factor : float
        A leg costs its distance × ``detour_factor`` × ``cost_per_km``.
    distances : matrix, optional
        The distances between places, which replace all coordinates and may be asymmetric. The
        matrix lists the depot first, then the orders. A leg goes from its row to its column.
    minutes : matrix, optional
        Driving minutes, in the same layout.
    speed_kmh : float, optional
        The driving speed, which applies if there is no ``minutes``. Windows and ``max_minutes``
        need either ``minutes`` or a speed.
    speed_gain : float
        An exponent below 1 that makes long legs faster. A leg of d km, detour included, is driven
        at ``speed_kmh * d ** speed_gain``.
    carry_over : float
        The weight of the drivers' balances, from 0 to 1.
    equity_of : str
        The quantity that the measure compares between drivers: ``"adjusted_profit"``, or
        ``"utilisation"`` for load ÷ capacity.
    return_to_depot : bool
        Whether the leg back to the depot counts in cost and time.
    depot_closes : float, optional
        The minute by which routes that return must be back.
    one_driver_per_door : bool
        Whether orders with the same place and window go with one driver.
    profiles : dict
        A ``Profile`` by name, for drivers whose legs differ from the instance's.
    door_minutes : float
        The time spent once on each visit to a door, after the ``service_minutes`` of its orders.
        Consecutive orders at one place are one visit.
    margin_minutes : float
        The minutes that drivers should have to spare before each deadline. They are told to leave
        that much earlier, where the route allows it. The margin never makes a plan invalid.
    hourly_target : float, optional
        The pay per hour that the measure ``shortfall`` aims at.
    hourly_floor, km_floor, route_floor : float, optional
        The pay floor. A route earns at least ``route_floor``, and at least ``hourly_floor`` × its
        hours + ``km_floor`` × its km. Mileage counts toward the floor only if ``km_floor`` is
        given. Whatever is missing is a top-up, which is part of a plan's cost.

    Examples
    --------
    >>> solver.Instance.from_dict(instance.to_dict()) == instance
    True
    >>> smaller = instance.with_orders(instance.orders[:2]).with_drivers(instance.drivers[1:])
    >>> solver.solve(smaller).cheapest.routes
    {'large': ['a', 'b']}
    """

    name: str = ""
    depot: Place = Place()
    orders: tuple[Order, ...]
    drivers: tuple[Driver, ...]
    pay_rate: Amount = 1.0
    cost_per_km: Amount = 1.0
    detour_factor: Positive = 1.0
    distances: Matrix | None = None
    minutes: Matrix | None = None
    speed_kmh: Positive | None = None
    speed_gain: Gain = 0.0
    carry_over: Annotated[Amount, Field(le=1)] = 0.0
    equity_of: Literal["adjusted_profit", "utilisation"] = "adjusted_profit"
    return_to_depot: bool = False
    depot_closes: Amount | None = None
    one_driver_per_door: bool = False
    profiles: dict[Name, Profile] = {}
    door_minutes: Amount = 0.0
    margin_minutes: Amount = 0.0
    hourly_target: Amount | None = None
    hourly_floor: Amount | None = None
    km_floor: Amount | None = None
    route_floor: Amount | None = None

    @classmethod
    def from_dict(cls, document: Any, source: object = "instance") -> Self:
        """Build an instance from parsed instance JSON.

        A bad document raises ``InputError``, whose message names ``source`` and each fault.
        """
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise InputError(list_faults(source, explain(error, document))) from None

    def to_dict(self) -> dict[str, Any]:
        """Return the instance as a dict in the form of instance JSON."""
        document = self.model_dump(
            mode="json", exclude_defaults=True, exclude={*_MATRICES, "profiles"}
        )
        if self.profiles:
            profiles = self.profiles.items()
            document["profiles"] = {name: p.model_dump(exclude_none=True) for name, p in profiles}
        return document | {name: matrix.tolist() for name, matrix in matrices_of(self).items()}

    def with_drivers(self, drivers: Iterable[Driver]) -> Self:
        """Return a copy of the instance with these drivers in place of its own."""
        return self.from_dict(dict(self) | {"drivers": tuple(drivers)})

    def with_orders(self, orders: Iterable[Order]) -> Self:
        """Return the instance with only these of its orders, and its matrices cut to match."""
        orders = tuple(orders)
        if not orders:
            raise InputError("instance: there are no orders")
        if orders == self.orders:
            return self
        node_of = {order.id: node for node, order in enumerate(self.orders, start=1)}

        def cut(matrix: NDArray) -> NDArray:
            nodes = [0, *(node_of[order.id] for order in orders)]
            return matrix[np.ix_(nodes, nodes)]

        return with_matrices(self, cut).model_copy(update={"orders": orders})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.to_dict() == other.to_dict()

    @model_validator(mode="before")
    @classmethod
    def _check_counts(cls, document: Any) -> Any:
        """Refuse too many orders or drivers, before time is spent on validating each row."""
        for field, most in [("orders", MAX_ORDERS), ("drivers", MAX_DRIVERS)]:
            members = document.get(field) if isinstance(document, dict) else None
            if isinstance(members, list | tuple):
                _check_count(field, len(members), most)
        return document

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        _check_members("order", self.orders, MAX_ORDERS)
        _check_members("driver", self.drivers, MAX_DRIVERS)
        names = ["the depot", *(f"order {order.id!r}" for order in self.orders)]
        for field, matrix in matrices_of(self).items():
            _check_matrix(field, matrix, names)
        for name, profile in self.profiles.items():
            for field, matrix in matrices_of(profile).items():
                _check_matrix(f"profiles.{name}.{field}", matrix, names, may_bar=True)
        for driver in self.drivers:
            if driver.profile is not None and driver.profile not in self.profiles:
                raise ValueError(
                    f"driver {driver.id!r} has the profile {driver.profile!r}, "
                    "which is not among the profiles"
                )
        used = [profile_of(self, name) for name in {driver.profile for driver in self.drivers}]
        if self.distances is None and any(profile.distances is None for profile in used):
            _check_places([self.depot, *self.orders], names)
        if (rule := _rule_on_time(self)) and not (_has_clock(self) or all(map(_has_clock, used))):
            raise ValueError(f"{rule} needs speed_kmh or a minutes matrix")
        return self


NO_FLOOR = dict.fromkeys(("hourly_floor", "km_floor", "route_floor"))
_MATRICES = ("distances", "minutes")
_NO_PROFILE = Profile()


def profile_of(instance: Instance, name: str | None) -> Profile:
    """Return the named profile. With no name, return one that uses the instance's own legs."""
    return instance.profiles[name] if name else _NO_PROFILE


def matrices_of(owner: Instance | Profile) -> dict[str, NDArray]:
    """Return the ``distances`` and ``minutes`` that an instance or a profile has, by name."""
    return {name: matrix for name in _MATRICES if (matrix := getattr(owner, name)) is not None}


def with_matrices(instance: Instance, change: Callable[[NDArray], NDArray]) -> Any:
    """Return a copy in which ``change`` is applied to every matrix, those of profiles too."""

    def changed(owner: Instance | Profile) -> dict[str, Any]:
        return {name: change(matrix) for name, matrix in matrices_of(owner).items()}

    profiles = {name: p.model_copy(update=changed(p)) for name, p in instance.profiles.items()}
    return instance.model_copy(update=changed(instance) | {"profiles": profiles})


def has_places(instance: Instance) -> bool:
    """Say whether every place has coordinates like the depot's: lat and lng, or x and y."""
    axes, places = _axes(instance.depot), (instance.depot, *instance.orders)
    return all(getattr(place, axis) is not None for place in places for axis in axes)


def door_numbers(instance: Instance) -> NDArray:
    """Number each node's door. Orders at one place share a number, and only the depot has 0.

    Orders without coordinates share a door if their rows and columns of distances are the same.
    """
    owners = [instance] if instance.distances is not None else instance.profiles.values()
    matrices = [owner.distances for owner in owners if owner.distances is not None]
    numbers: dict[object, int] = {}
    doors = [0]
    for node, order in enumerate(instance.orders, start=1):
        place: tuple = (order.lat, order.lng)
        if None in place:
            place = (order.x, order.y)
        if None in place:
            place = tuple(
                (matrix[node].tobytes(), matrix[:, node].tobytes()) for matrix in matrices
            )
        doors.append(numbers.setdefault(place, len(numbers) + 1))
    return np.array(doors)


def is_timed(instance: Instance) -> bool:
    """Say whether a time limit, the end of a shift or a window can rule a route out."""
    hours = any(d.max_minutes or d.available_until is not None for d in instance.drivers)
    return hours or has_windows(instance)


def has_windows(instance: Instance) -> bool:
    """Say whether any order has a window, or routes must return before the depot closes."""
    if instance.return_to_depot and instance.depot_closes is not None:
        return True
    return any(o.earliest is not None or o.latest is not None for o in instance.orders)


def has_floor(instance: Instance) -> bool:
    """Say whether a route can be owed a top-up."""
    return any(getattr(instance, name) for name in NO_FLOOR)


def order_pay(instance: Instance) -> NDArray:
    """Return each order's pay before any bonus."""
    rate = instance.pay_rate
    return np.array([rate * o.size if o.pay is None else o.pay for o in instance.orders])


def _check_count(field: str, count: int, most: int) -> None:
    if not count:
        raise ValueError(f"there are no {field}")
    if count > most:
        raise ValueError(f"{count:,} {field} are more than the limit of {most:,}")


def _check_members(kind: str, members: Sequence[Order | Driver], most: int) -> None:
    _check_count(f"{kind}s", len(members), most)
    repeated = [repr(id_) for id_, count in Counter(m.id for m in members).items() if count > 1]
    if repeated:
        raise ValueError(f"repeated {kind} id {', '.join(repeated)}")


def _rule_on_time(instance: Instance) -> str | None:
    """Name something in the instance that needs the minutes of its legs, if there is anything."""
    rules = {
        "a delivery window": has_windows(instance),
        "max_minutes": any(driver.max_minutes for driver in instance.drivers),
        "available_until": any(driver.available_until is not None for driver in instance.drivers),
        "hourly_target": instance.hourly_target is not None,
        "hourly_floor": instance.hourly_floor,
    }
    return next((name for name, is_used in rules.items() if is_used), None)


def _has_clock(owner: Instance | Profile) -> bool:
    return owner.minutes is not None or owner.speed_kmh is not None


def _axes(depot: Place) -> tuple[str, str]:
    return ("lat", "lng") if None not in (depot.lat, depot.lng) else ("x", "y")


def _check_matrix(field: str, matrix: NDArray, names: Sequence[str], may_bar: bool = False) -> None:
    if matrix.shape != (len(names), len(names)):
        found = " × ".join(map(str, matrix.shape)) or "one number"
        raise ValueError(
            f"{field} should be {len(names)} × {len(names)} (the depot, then each order), "
            f"not {found}"
        )
    good = (matrix >= 0) & (matrix <= _LARGEST)
    bad_legs = np.argwhere(~(good | (matrix == np.inf) if may_bar else good))
    if len(bad_legs):
        row, column = bad_legs[0]
        leg = matrix[row, column]
        fault = "null" if np.isnan(leg) else "negative" if leg < 0 else "too large"
        others = f" (and {len(bad_legs) - 1} more bad legs)" if len(bad_legs) > 1 else ""
        raise ValueError(
            f"{field}[{row}][{column}], the leg from {names[row]} to {names[column]}, "
            f"is {'infinite' if np.isinf(leg) else fault}{others}"
        )


def _check_places(places: Sequence[Place], names: Sequence[str]) -> None:
    depot = places[0]
    axes = _axes(depot)
    for place, name in zip(places, names, strict=True):
        if any(getattr(place, axis) is None for axis in axes):
            if place is depot:
                raise ValueError("the depot needs lat and lng, or x and y; or give distances")
            raise ValueError(f"{name} needs {' and '.join(axes)}, as the depot has")
