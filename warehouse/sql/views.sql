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
    mileage: a.km * coalesce(d.cost_per_km, z.cost_per_km), -- Mileage refunded, at the driver's own rate
    a.adjusted_profit,
    b.relative_profit,
    b.balance
FROM allocations a
JOIN zone_waves z USING (scenario, zone, wave)
LEFT JOIN drivers d USING (scenario, zone, wave, driver_id)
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
    SELECT scenario, driver_id, sum(pay) AS pay,
        sum(km * coalesce(d.cost_per_km, z.cost_per_km)) AS mileage
    FROM allocations JOIN zone_waves z USING (scenario, zone, wave)
    LEFT JOIN drivers d USING (scenario, zone, wave, driver_id)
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

CREATE VIEW hourly_pay AS
WITH routes AS (
    SELECT *, 'cheapest' AS choice FROM allocations WHERE budget = 0
    UNION ALL
    SELECT *, 'dispatched' AS choice FROM allocations WHERE dispatched
)
SELECT
    scenario,
    zone,
    wave,
    wave[:10]::DATE AS day,
    choice, -- 'cheapest' or 'dispatched': the plan that the route is part of
    driver_id,
    vehicle: coalesce(vehicle, format('capacity {:g}', capacity)), -- The type of vehicle, or else its capacity
    stops: len(order_ids), -- Orders on the route
    km,
    hours: coalesce(worked_minutes, minutes) / 60, -- From leaving the depot to the end of the route
    basis: CASE WHEN worked_minutes IS NULL THEN 'plan' ELSE 'outcome' END, -- 'outcome' if events give the hours, or else 'plan'
    pay,
    top_up: coalesce(routes.top_up, 0), -- What a floor by route adds to pay
    pay_per_hour: (pay + coalesce(routes.top_up, 0)) / nullif(hours, 0) -- Pay and top-up for each hour; mileage and tips are left out
FROM routes
JOIN drivers USING (scenario, zone, wave, driver_id); -- One row is a route of a zone-wave's cheapest or dispatched plan, with its pay per hour

CREATE VIEW driver_days AS
WITH turns AS (
    SELECT scenario, wave[:10]::DATE AS day, driver_id, count(*) AS sign_ups,
        count(*) FILTER (selected OR leaves_at IS NOT NULL) AS calls
    FROM drivers
    GROUP BY ALL
), worked AS (
    SELECT scenario, wave[:10]::DATE AS day, driver_id,
        sum(coalesce(worked_minutes, minutes)) / 60 AS hours,
        sum(minutes) FILTER (worked_minutes IS NULL) / 60 AS planned_hours
    FROM allocations
    WHERE dispatched
    GROUP BY ALL
), paid AS (
    SELECT scenario, day, driver_id, sum(amount) AS total,
        sum(amount) FILTER (item NOT IN ('mileage', 'tip', 'adjustment')) AS earnings
    FROM pay_lines
    GROUP BY ALL
)
SELECT
    scenario,
    day, -- Of the waves, and of the statement
    driver_id,
    sign_ups: coalesce(turns.sign_ups, 0), -- Waves that they signed up for
    calls: coalesce(turns.calls, 0), -- Waves in which they were given a route
    hours: coalesce(worked.hours, 0), -- On routes
    planned_hours: coalesce(worked.planned_hours, 0), -- The part of those that no events confirm
    earnings: coalesce(paid.earnings, 0)::DOUBLE, -- Delivery pay, bonuses, top-ups and corrections
    owed: coalesce(paid.total, 0)::DOUBLE -- Earnings with mileage, tips and adjustments: the statement's total
FROM turns
FULL JOIN worked USING (scenario, day, driver_id)
FULL JOIN paid USING (scenario, day, driver_id); -- One row is a driver on a day on which they signed up or are owed something

CREATE VIEW horizon_equity AS
WITH standings AS (
    SELECT scenario, count(*) AS waves, avg(relative_profit) AS mean_relative_profit
    FROM balances
    GROUP BY scenario, driver_id
), shares AS (
    SELECT scenario, avg((selected OR leaves_at IS NOT NULL)::INTEGER) AS called
    FROM drivers
    GROUP BY scenario, driver_id
), turns AS (
    SELECT scenario, count(*) AS signed_up, count(*) FILTER (called = 0) AS never_called,
        stddev_pop(called) / nullif(avg(called), 0) AS turn_inequity
    FROM shares
    GROUP BY scenario
)
SELECT
    scenario,
    drivers: count(*), -- Drivers who drove
    mean_waves: avg(waves), -- Waves driven, on average
    horizon_inequity: stddev_pop(mean_relative_profit) / avg(mean_relative_profit), -- The cv, across those drivers, of mean_relative_profit
    signed_up, -- Drivers who signed up
    never_called, -- Those of them who were never given a route
    turn_inequity -- The cv, across all who signed up, of the share of their sign-ups that were called
FROM standings
JOIN turns USING (scenario)
GROUP BY ALL; -- One row is a scenario: how evenly its drivers fared over all its waves

CREATE VIEW order_states AS
WITH simulated AS (
    SELECT o.*, starts_at FROM orders o JOIN zone_waves USING (scenario, zone, wave)
    WHERE scenario = 'base' AND NOT EXISTS (FROM received_orders)
    QUALIFY row_number() OVER (PARTITION BY order_id ORDER BY starts_at DESC) = 1
)
SELECT
    order_id,
    state,
    reason, -- Why it is not planned or delivered, or that an edit came too late
    zone,
    wave, -- The wave that it goes out in, else the last that it waited in, else its own
    driver_id,
    file,
    sheet,
    row,
    received_at,
    changed_too_late
FROM received_orders
UNION ALL BY NAME
SELECT order_id, state: CASE status WHEN 'postponed' THEN 'waiting' ELSE status END, reason, zone,
    wave, driver_id, changed_too_late: false
FROM simulated LEFT JOIN route_stops USING (scenario, zone, wave, order_id); -- One row is an order ever received: where it is now

CREATE VIEW events AS
WITH standing AS (
    FROM record e WHERE kind = 'event' AND status = 'accepted' AND NOT EXISTS (
        FROM record u WHERE u.event = 'undo' AND u.key = 'undo ' || e.key AND u.entry > e.entry
    )
    QUALIFY row_number() OVER (PARTITION BY id, key ORDER BY entry DESC) = 1
)
SELECT
    event,
    "at",
    order_id: CASE WHEN starts_at IS NULL THEN id END,
    driver_id,
    wave,
    remark,
    problem,
    file,
    sheet,
    row,
    received_at,
    entry, -- The number that `dzwp undo` and `dzwp dismiss` take
    tip,
    dismissed: coalesce(dismissed, false)
FROM standing
LEFT JOIN event_notices USING (entry); -- One row is an event that has been received, and not undone
