import pytest

from dzwp_assets.planning import plan_wave
from dzwp_assets.planning.audit import ORDERS_ARE_ACCOUNTED_FOR, PLANS_ARE_VALID, AuditError
from tests.support import WAVES, configure, contents, plan
from tests.warehouse.stored import plans_of


def lose_a_stop(zone):
    return zone._replace(
        allocations=[route._replace(order_ids=route.order_ids[1:]) for route in zone.allocations]
    )


def misprice(zone):
    return zone._replace(frontiers=[row._replace(cost=row.cost + 1) for row in zone.frontiers])


def dispatch_nothing(zone):
    return zone._replace(allocations=[row._replace(dispatched=False) for row in zone.allocations])


def repeat_an_order(zone):
    return zone._replace(orders=[*zone.orders, zone.orders[0].postponed("no room")])


def postpone_silently(zone):
    extra = zone.orders[0]._replace(order_id="extra", status="postponed")
    return zone._replace(orders=[*zone.orders, extra])


def send_twice(zone):
    """The second copy of the routes has a budget of its own, so each plan is valid."""
    again = [row._replace(budget=9) for row in zone.allocations if row.dispatched]
    return zone._replace(allocations=[*zone.allocations, *again])


@pytest.mark.parametrize(
    ("spoil", "check", "fault"),
    [
        (lose_a_stop, PLANS_ARE_VALID, "is not served"),
        (misprice, PLANS_ARE_VALID, "cost is stored as"),
        (dispatch_nothing, PLANS_ARE_VALID, "no plan is dispatched"),
        (repeat_an_order, ORDERS_ARE_ACCOUNTED_FOR, "has 2 rows"),
        (postpone_silently, ORDERS_ARE_ACCOUNTED_FOR, "is postponed with no reason"),
        (send_twice, ORDERS_ARE_ACCOUNTED_FOR, "is planned, and on 2 dispatched routes"),
    ],
)
def test_the_audit_finds_what_is_spoilt(planned, monkeypatch, spoil, check, fault):
    allocate, before = plan_wave.allocate, plans_of(planned)
    monkeypatch.setattr(plan_wave, "allocate", lambda *given: spoil(allocate(*given)))
    with pytest.raises(AuditError, match=fault) as failure:
        plan(configure(planned, dispatch={"budget_percent": 5}), WAVES[:1])
    assert failure.value.check == check
    assert plans_of(planned) == before


def test_the_audit_finds_an_order_that_has_no_row(planned, monkeypatch):
    select = plan_wave._select_zone

    def forget_an_order(zone):
        return select(zone._replace(orders=zone.orders[1:]))

    before = contents(planned)
    monkeypatch.setattr(plan_wave, "_select_zone", forget_an_order)
    with pytest.raises(AuditError, match="has 0 rows"):
        plan(configure(planned, dispatch={"budget_percent": 5}), WAVES[:1])
    assert contents(planned) == before
