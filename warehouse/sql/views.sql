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
), windows AS (
    SELECT scenario, strftime(window_start, '%Y-%m-%dT%H:%M') AS last_before FROM latest
), standings AS (
    SELECT scenario, driver_id, count(*) AS waves, avg(relative_profit) AS mean_relative_profit,
        sum(relative_profit - 1) FILTER (wave[:16] > last_before) AS balance
    FROM balances JOIN windows USING (scenario)
    GROUP BY ALL
), earnings AS (
    SELECT scenario, driver_id, sum(pay) AS pay, sum(km * cost_per_km) AS mileage
    FROM allocations JOIN zone_waves USING (scenario, zone, wave)
    WHERE dispatched
    GROUP BY ALL
)
SELECT
    scenario,
    driver_id,
    waves, -- Waves driven
    pay, -- Delivery pay over all those waves, bonus included
    mileage,
    mean_relative_profit, -- Mean of relative_profit; 1 is an even share
    balance: coalesce(balance, 0) -- Sum of relative_profit less 1 over the window that ends with the latest wave
FROM standings
JOIN earnings USING (scenario, driver_id); -- One row is a driver, over all waves and zones

CREATE VIEW horizon_equity AS
WITH standings AS (
    SELECT scenario, count(*) AS waves, avg(relative_profit) AS mean_relative_profit
    FROM balances
    GROUP BY scenario, driver_id
)
SELECT
    scenario,
    drivers: count(*), -- Drivers who drove
    mean_waves: avg(waves), -- Waves driven, on average
    horizon_inequity: stddev_pop(mean_relative_profit) / avg(mean_relative_profit) -- The cv, across drivers, of mean_relative_profit
FROM standings
GROUP BY scenario; -- One row is a scenario: how evenly its drivers fared over all its waves
