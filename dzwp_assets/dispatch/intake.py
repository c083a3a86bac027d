"""The first two stages: a wave's orders and sign-ups, taken from the source."""

import polars as pl

from dzwp_assets.dispatch.ledger import Ledger
from dzwp_assets.sources.source import ORDERS, SIGN_UPS
from dzwp_assets.workspace.calendar import Wave
from solver.errors import list_faults
from warehouse.layout import BASE
from warehouse.versions import Tables


def take_orders(ledger: Ledger, wave: Wave) -> Tables:
    """``arrivals``, and the ``zones`` that they are for."""
    source = ledger.workspace.source
    arrivals, faults = source.orders(wave), source.faults(wave)
    kept = _kept_inputs(ledger, wave)
    kept_zones = set(kept["zone_waves"]["zone"]) if kept else set()
    if kept:
        stored = kept["orders"].filter(first_wave=wave.key)
        stored = stored.with_columns(
            pay="stated_pay", refusal=pl.when(pl.col("status") == "undeliverable").then("reason")
        )
        arrivals = _merge(arrivals, stored.select(ORDERS.names()), kept_zones, "order_id")
    zones = [
        {
            "zone": zone.name,
            "depot_lat": zone.depot[0],
            "depot_lng": zone.depot[1],
            "source": source.description,
            "fault": list_faults("bad input", faults[zone.name])
            if faults.get(zone.name) and zone.name not in kept_zones
            else None,
        }
        for zone in source.zones()
    ]
    return {
        "zones": pl.DataFrame(zones, schema_overrides={"fault": pl.String}),
        "arrivals": arrivals,
    }


def take_sign_ups(ledger: Ledger, wave: Wave) -> Tables:
    sign_ups = ledger.workspace.source.sign_ups(wave)
    if kept := _kept_inputs(ledger, wave):
        stored = kept["drivers"].select(SIGN_UPS.names())
        sign_ups = _merge(sign_ups, stored, set(kept["zone_waves"]["zone"]), "driver_id")
    return {"sign_ups": sign_ups.sort("zone", "signed_up_at", "driver_id")}


def _kept_inputs(ledger: Ledger, wave: Wave) -> Tables:
    """The dispatched rows of the zones that the inbox no longer describes.

    That is a planned zone that now has a bad row, or all of a past wave whose files are archived.
    """
    if not ledger.workspace.is_live:
        return {}
    source = ledger.workspace.source
    faulty = [zone for zone, faults in source.faults(wave).items() if faults]
    archived = (
        wave.starts_at <= ledger.now
        and not faulty
        and source.orders(wave).is_empty()
        and source.sign_ups(wave).is_empty()
    )
    wanted = ["zone_waves", "orders", "drivers"]
    sealed = ledger.store.sealed(BASE, wave.key, only=wanted) if faulty or archived else None
    if sealed is None:
        return {}
    zone_waves = sealed.tables["zone_waves"]
    if not archived:
        zone_waves = zone_waves.filter(pl.col("zone").is_in(faulty), status="planned")
    return {
        name: sealed.tables[name].join(zone_waves, on="zone", how="semi", maintain_order="left")
        for name in wanted
    }


def _merge(fresh: pl.DataFrame, stored: pl.DataFrame, zones: set[str], id_: str) -> pl.DataFrame:
    fresh = fresh.filter(~pl.col("zone").is_in(zones))
    return pl.concat([fresh, stored.filter(~pl.col(id_).is_in(fresh[id_].to_list()))])
