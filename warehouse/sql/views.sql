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

CREATE VIEW order_states AS
WITH told AS (
    FROM record WHERE key = 'order ' || id
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY entry DESC) = 1
), rounds AS (
    SELECT o.*, z.starts_at, is_current: coalesce(o.version = t.version, true)
    FROM orders o
    JOIN zone_waves z USING (scenario, zone, wave)
    LEFT JOIN told t ON t.id = o.order_id
    WHERE scenario = 'base'
), fates AS (
    FROM rounds WHERE status = 'planned' OR is_current
    QUALIFY row_number() OVER (
        PARTITION BY order_id ORDER BY status != 'planned', status != 'undeliverable', starts_at DESC
    ) = 1
), states AS (
    SELECT
        order_id: coalesce(t.id, f.order_id),
        is_out: f.status IS DISTINCT FROM 'planned' AND coalesce(t.status != 'accepted', false),
        state: CASE
            WHEN is_out THEN t.status
            WHEN f.status IN ('planned', 'undeliverable') THEN f.status
            ELSE 'waiting'
        END,
        changed_too_late: state = 'planned' AND t.id IS NOT NULL AND (
            t.status != 'accepted'
            OR f.version IS DISTINCT FROM t.version
            AND [lower(f.zone), f.first_wave, f.lat::TEXT, f.lng::TEXT, f.size::TEXT, f.stated_pay::TEXT]
                IS DISTINCT FROM [lower(t.zone), t.wave, t.lat::TEXT, t.lng::TEXT, t.size::TEXT, t.pay::TEXT]
        ),
        why: CASE
            WHEN is_out THEN t.reason
            WHEN changed_too_late THEN 'its row was changed too late; it goes out as planned'
            WHEN f.order_id IS NULL THEN 'it has not been planned yet'
            ELSE f.reason
        END,
        its_zone: CASE WHEN is_out THEN t.zone ELSE coalesce(f.zone, t.zone) END,
        its_wave: CASE WHEN is_out THEN t.wave ELSE coalesce(f.wave, t.wave) END,
        t.file, t.sheet, t.row, t.received_at
    FROM told t FULL JOIN fates f ON t.id = f.order_id
)
SELECT
    s.order_id,
    state, -- 'waiting', 'planned', 'undeliverable', 'rejected', 'withdrawn' or 'cancelled'
    reason: why, -- Why it is not planned, or that an edit came too late
    zone: its_zone,
    wave: its_wave, -- The wave that it goes out in, else the last that it waited in, else its own
    r.driver_id,
    s.file,
    s.sheet,
    s.row,
    s.received_at,
    changed_too_late -- Whether its row has changed since the plan that it goes out on
FROM states s
LEFT JOIN route_stops r
    ON r.scenario = 'base' AND r.wave = its_wave AND r.order_id = s.order_id
    AND state = 'planned'; -- One row is an order ever received: where it is now
