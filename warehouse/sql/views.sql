CREATE VIEW dispatched_routes AS
SELECT
    a.scenario,
    a.zone,
    a.wave,
    z.day,
    z.starts_at,
    a.driver_id,
    a.order_ids,
    a.load,
    a.km,
    a.minutes,
    a.pay,
    a.bonus_pay,
    mileage: a.km * z.cost_per_km, -- Mileage refunded
    a.adjusted_profit,
    b.relative_profit,
    b.balance
FROM allocations a
JOIN zone_waves z USING (scenario, zone, wave)
JOIN balances b USING (scenario, zone, wave, driver_id)
WHERE a.dispatched; -- One row is a route that a driver is sent out on

CREATE VIEW driver_totals AS
WITH latest AS (
    SELECT scenario, arg_max(wave[:16]::TIMESTAMP - to_days(window_days), starts_at) AS window_start
    FROM zone_waves
    GROUP BY scenario
)
SELECT
    scenario,
    driver_id,
    waves: count(*), -- Waves driven
    pay: sum(pay), -- Delivery pay over all those waves, bonus included
    mileage: sum(mileage),
    mean_relative_profit: avg(relative_profit), -- Mean of relative_profit; 1 is an even share
    balance: coalesce(sum(relative_profit - 1) FILTER (wave[:16]::TIMESTAMP > window_start), 0) -- Sum of relative_profit less 1 over the window that ends with the latest wave
FROM dispatched_routes
JOIN latest USING (scenario)
GROUP BY scenario, driver_id; -- One row is a driver, over all waves and zones

CREATE VIEW horizon_equity AS
SELECT
    scenario,
    drivers: count(*), -- Drivers who drove
    mean_waves: avg(waves), -- Waves driven, on average
    horizon_inequity: stddev_pop(mean_relative_profit) / avg(mean_relative_profit) -- The cv, across drivers, of mean_relative_profit
FROM driver_totals
GROUP BY scenario; -- One row is a scenario: how evenly its drivers fared over all its waves
