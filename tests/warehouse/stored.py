"""A dispatched wave's plan in the ledger, and its file in the store."""

from contextlib import closing

from dzwp_assets.dispatch import publishing
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.plans import add_plan, current_plans, write_plan_file
from warehouse.store.store import Store


def ledger_of(root):
    """The ledger, for a ``with`` block. It needs no settings."""
    return closing(Ledger(Store(root)))


def plans_of(root):
    """The current plan of each dispatched wave, by its key."""
    with ledger_of(root) as ledger:
        return {plan.wave: plan for plan in current_plans(ledger).values()}


def stored_file(root, wave):
    return root / "store" / plans_of(root)[wave].file


def revise(root, wave, change):
    """Give a simulated wave a plan whose table of orders is ``change`` of the current one's."""
    plan = plans_of(root)[wave]
    with ledger_of(root) as ledger:
        tables = ledger.store.read(plan.file)
        tables["orders"] = change(tables["orders"])
        file = write_plan_file(ledger, plan.scenario, plan.starts_at, tables)
        add_plan(ledger, plan._replace(file=file))


def publish(root, anew=False):
    with ledger_of(root) as ledger:
        publishing.publish(ledger, anew)
