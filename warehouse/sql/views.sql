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
    FROM record WHERE key = 'order ' || id AND kind = 'order'
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY entry DESC) = 1
), closed AS (
    SELECT id, event: max(event), why: arg_min(remark, "at") FILTER (event = 'cancelled')
    FROM record WHERE status = 'accepted' AND event IN ('cancelled', 'delivered')
    GROUP BY id
), rounds AS (
    SELECT
        o.*,
        z.starts_at,
        is_final: o.status = 'planned' AND retry_from IS NULL,
        is_current: coalesce(o.version = t.version, true)
    FROM orders o
    JOIN zone_waves z USING (scenario, zone, wave)
    LEFT JOIN told t ON t.id = o.order_id
    WHERE scenario = 'base'
), fates AS (
    FROM rounds WHERE status = 'planned' OR is_current
    QUALIFY row_number() OVER (
        PARTITION BY order_id ORDER BY NOT is_final, status != 'undeliverable', starts_at DESC
    ) = 1
), states AS (
    SELECT
        order_id: coalesce(t.id, f.order_id),
        is_out: f.is_final IS NOT TRUE AND coalesce(t.status != 'accepted', false),
        state: CASE
            WHEN c.event IS NOT NULL THEN c.event
            WHEN is_out OR t.status = 'cancelled' THEN t.status
            WHEN f.is_final THEN coalesce(f.outcome, 'planned')
            WHEN f.status = 'undeliverable' THEN f.status
            ELSE 'waiting'
        END,
        changed_too_late: state = 'planned' AND t.id IS NOT NULL AND (
            t.status != 'accepted'
            OR f.version IS DISTINCT FROM t.version
            AND [lower(f.zone), f.first_wave] || [f.lat, f.lng, f.size, f.stated_pay]::TEXT[]
                IS DISTINCT FROM [lower(t.zone), t.wave] || [t.lat, t.lng, t.size, t.pay]::TEXT[]
            OR f.version != t.version
            AND [f.skills, f.weight::TEXT] || [f.earliest, f.latest]::TEXT[]
                IS DISTINCT FROM [t.skills, t.weight::TEXT] || [t.earliest, t.latest]::TEXT[]
        ),
        because: CASE
            WHEN state = 'delivered' THEN NULL
            WHEN c.event = 'cancelled' THEN coalesce(c.why, 'an event says so')
            WHEN is_out OR state = 'cancelled' THEN t.reason
            WHEN changed_too_late THEN 'its row was changed too late; it goes out as planned'
            WHEN f.order_id IS NULL THEN 'it has not been planned yet'
            ELSE f.reason
        END,
        its_zone: CASE WHEN is_out THEN coalesce(t.zone, f.zone) ELSE coalesce(f.zone, t.zone) END,
        its_wave: CASE WHEN is_out THEN coalesce(t.wave, f.wave) ELSE coalesce(f.wave, t.wave) END,
        t.file, t.sheet, t.row, t.received_at
    FROM told t FULL JOIN fates f ON t.id = f.order_id
    LEFT JOIN closed c ON c.id = coalesce(t.id, f.order_id)
), carriers AS (
    SELECT wave, order_id, has_failed: x.outcome IS NOT DISTINCT FROM 'failed',
        driver_id: arg_max(s.driver_id, s.leaves_at)
    FROM route_stops s LEFT JOIN outcomes x USING (scenario, zone, wave, driver_id, order_id)
    WHERE scenario = 'base' GROUP BY ALL
)
SELECT
    s.order_id,
    state, -- 'waiting', 'planned', 'delivered', 'failed', 'undeliverable', 'rejected', 'withdrawn' or 'cancelled'
    reason: because, -- Why it is not planned or delivered, or that an edit came too late
    zone: its_zone,
    wave: its_wave, -- The wave that it goes out in, else the last that it waited in, else its own
    r.driver_id,
    s.file,
    s.sheet,
    s.row,
    s.received_at,
    changed_too_late -- Whether its row has changed since the plan that it goes out on
FROM states s
LEFT JOIN carriers r ON r.wave = its_wave AND r.order_id = s.order_id
    AND state IN ('planned', 'delivered', 'failed') AND r.has_failed = (state = 'failed'); -- One row is an order ever received: where it is now

CREATE VIEW events AS
WITH told AS (
    FROM record WHERE kind = 'event' AND status = 'accepted'
    QUALIFY row_number() OVER (PARTITION BY key ORDER BY entry DESC) = 1
), work AS (
    SELECT order_id, drivers: list(driver_id) FROM outcomes
    WHERE scenario = 'base' AND outcome IN ('delivered', 'failed') GROUP BY order_id
), known AS (
    SELECT DISTINCT kind, id, start: CASE WHEN kind = 'driver' THEN starts_at END
    FROM record WHERE kind != 'event'
)
SELECT
    event,
    "at",
    order_id: CASE WHEN t.starts_at IS NULL THEN t.id END,
    driver_id,
    wave,
    remark,
    problem: CASE -- Why it has no effect, or not the one that it states
        WHEN k.id IS NULL AND t.starts_at IS NULL THEN 'no such order has been received'
        WHEN k.id IS NULL THEN 'no such driver has signed up for that wave'
        WHEN event NOT IN ('delivered', 'failed') THEN NULL
        WHEN w.drivers IS NULL THEN 'no route had the order then, so nobody is paid for it'
        WHEN NOT list_contains(w.drivers, driver_id)
            THEN 'that driver did not have the order; it counts for ' || w.drivers[1]
    END,
    file,
    sheet,
    row,
    received_at
FROM told t
LEFT JOIN work w ON w.order_id = t.id
LEFT JOIN known k ON k.id = t.id AND k.start IS NOT DISTINCT FROM t.starts_at
    AND (k.kind = 'order') = (t.starts_at IS NULL); -- One row is an event that has been received

CREATE VIEW pay_lines AS
WITH routes AS (
    SELECT scenario, zone, wave, driver_id, day, currency, cost_per_km, bonus, km, bonus_pay,
        base: pay - bonus_pay, stops: len(order_ids)
    FROM allocations
    JOIN zone_waves USING (scenario, zone, wave)
    JOIN drivers USING (scenario, zone, wave, driver_id)
    WHERE dispatched
), work AS (
    SELECT scenario, zone, wave, driver_id, item: coalesce(x.outcome, 'planned'),
        orders: count(*), quantity: sum(pay), rate: share
    FROM outcomes x JOIN orders USING (scenario, zone, wave, order_id)
    WHERE share > 0 OR x.outcome = 'failed' GROUP BY ALL
    UNION ALL
    SELECT scenario, zone, wave, driver_id, 'planned', stops, base, 1
    FROM routes ANTI JOIN outcomes USING (scenario, zone, wave)
), lines AS (
    SELECT *, is_known: item != 'planned' FROM work
    UNION ALL
    SELECT scenario, zone, wave, driver_id, item, stops,
        CASE item WHEN 'bonus' THEN base ELSE km END,
        CASE item WHEN 'bonus' THEN bonus ELSE cost_per_km END,
        open.item_planned IS NULL
    FROM routes
    CROSS JOIN (VALUES ('bonus'), ('mileage')) extras (item)
    LEFT JOIN (
        SELECT scenario, zone, wave, driver_id, item_planned: item FROM work WHERE item = 'planned'
    ) open USING (scenario, zone, wave, driver_id)
    WHERE item = 'mileage' OR bonus > 0
)
SELECT
    scenario,
    zone,
    wave,
    day,
    driver_id,
    item, -- 'delivered', 'planned' (no outcome is known), 'failed', 'cancelled', 'bonus' or 'mileage'
    basis: CASE WHEN is_known THEN 'outcome' ELSE 'plan' END, -- Whether it follows what was done, or the plan
    orders, -- How many it is for
    quantity, -- The orders' full pay; for mileage, the km
    rate, -- The share of that pay that is earned; for mileage, the refund per km
    amount: round((quantity * rate)::DECIMAL(30, 8), 2), -- Their product to the cent, halves up
    currency
FROM lines
JOIN routes USING (scenario, zone, wave, driver_id); -- One row is an amount that a driver is owed for a route
