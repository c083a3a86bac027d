CREATE TABLE zone_waves (
    scenario VARCHAR NOT NULL, -- 'base' for dispatch, 'replaced-N' for a plan that force replaced, else a study's
    zone VARCHAR NOT NULL, -- Name of the zone
    wave VARCHAR NOT NULL, -- Local start of the wave, as 2026-03-04T08:00
    day DATE NOT NULL, -- Local date of the wave
    starts_at TIMESTAMPTZ NOT NULL, -- The moment the wave starts
    status VARCHAR NOT NULL, -- 'planned', 'empty', 'no_drivers', 'unserved' (no order could be taken), 'held' (past a limit) or 'missed' (it started with no plan)
    reason VARCHAR, -- Why the zone-wave has no plan
    source VARCHAR NOT NULL, -- Where its orders and sign-ups came from
    depot_lat DOUBLE NOT NULL, -- Latitude of the depot, degrees
    depot_lng DOUBLE NOT NULL, -- Longitude of the depot, degrees
    pay_rate DOUBLE NOT NULL, -- Pay per unit of size
    cost_per_km DOUBLE NOT NULL, -- Mileage refunded per km driven
    detour_factor DOUBLE NOT NULL, -- Km driven per straight km
    speed_kmh DOUBLE NOT NULL, -- Driving speed on a leg of 1 km
    speed_gain DOUBLE NOT NULL DEFAULT 0, -- A leg of d km is driven at speed_kmh × d to this power
    dispatch_budget DOUBLE NOT NULL, -- The equity budget that is dispatched, as 0.025
    penalty DOUBLE NOT NULL, -- Total penalty for the orders it postpones
    carry_over DOUBLE NOT NULL, -- Weight of drivers' balances; 0 when carry-over is off
    window_days INTEGER NOT NULL, -- Days of earlier waves that count towards a balance
    proved_shortest BOOLEAN, -- Whether no shorter prefix of the queue could do
    measure VARCHAR NOT NULL, -- The measure of inequity searched
    method VARCHAR NOT NULL, -- The search method asked for
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    seed BIGINT NOT NULL, -- Seed of the search
    solver_version VARCHAR NOT NULL -- The same version, seed and inputs give the same plans
); -- One row is a zone in a wave: its state and terms

CREATE TABLE orders (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    order_id VARCHAR NOT NULL, -- Id of the order
    lat DOUBLE NOT NULL, -- Latitude, degrees
    lng DOUBLE NOT NULL, -- Longitude, degrees
    size DOUBLE NOT NULL, -- In the unit of drivers' capacity
    pay DOUBLE NOT NULL, -- Delivery pay before any bonus
    stated_pay DOUBLE, -- The order's own pay, where its source gives one
    service_minutes DOUBLE NOT NULL, -- Minutes spent at the stop
    placed_at TIMESTAMPTZ, -- When it was placed
    first_wave VARCHAR NOT NULL, -- The wave it was placed for; earlier than wave once postponed
    status VARCHAR NOT NULL, -- 'planned', 'postponed' or 'undeliverable'
    reason VARCHAR, -- Why it is not planned
    version VARCHAR -- Digest of the cells of its row, for a platform's own orders
); -- One row is an order in a wave. A postponed order has a row in each wave it waits in

CREATE TABLE drivers (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    driver_id VARCHAR NOT NULL, -- Id of the driver, the same in every wave
    capacity DOUBLE NOT NULL, -- What the vehicle holds
    signed_up_at TIMESTAMPTZ NOT NULL, -- Sets the place in the queue; ties go by driver_id
    selected BOOLEAN NOT NULL, -- Whether the driver gets a route
    bonus DOUBLE NOT NULL, -- Share added to delivery pay, as 0.2
    max_minutes DOUBLE, -- Limit on driving plus service time
    reason VARCHAR -- Why a driver was passed over or released
); -- One row is a sign-up

CREATE TABLE frontiers (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    plan INTEGER NOT NULL, -- Place on the frontier; 0 is the cheapest
    measure VARCHAR NOT NULL, -- The measure of inequity searched
    cost DOUBLE NOT NULL, -- Mileage plus bonuses
    inequity DOUBLE NOT NULL, -- The measure of adjusted profits, balances counted under carry-over
    routes STRUCT(driver_id VARCHAR, order_ids VARCHAR[])[] NOT NULL -- Each driver's orders, in visiting order
); -- One row is a nondominated plan

CREATE TABLE searches (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    method VARCHAR NOT NULL, -- The search method that ran
    fingerprint VARCHAR NOT NULL -- Digest of all that the search read; while it holds, nothing is solved again
); -- One row is the search behind a frontier

CREATE TABLE balances (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    driver_id VARCHAR NOT NULL,
    balance DOUBLE NOT NULL, -- The balance that the search was given; 0 when carry-over is off
    relative_profit DOUBLE NOT NULL -- Adjusted profit in the dispatched plan, divided by the zone-wave's mean
); -- One row is a selected driver's standing in a wave

CREATE TABLE allocations (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    budget DOUBLE NOT NULL, -- Equity budget, as 0.025
    dispatched BOOLEAN NOT NULL, -- Whether this is the budget that drivers are sent out on
    plan INTEGER NOT NULL,
    driver_id VARCHAR NOT NULL,
    order_ids VARCHAR[] NOT NULL, -- In visiting order
    load DOUBLE NOT NULL, -- Summed size of the orders
    km DOUBLE NOT NULL, -- Driven from the depot to the last stop
    minutes DOUBLE NOT NULL, -- Estimated driving plus service time
    pay DOUBLE NOT NULL, -- Delivery pay, bonus included, mileage apart
    bonus_pay DOUBLE NOT NULL, -- The part of pay that is bonus
    adjusted_profit DOUBLE NOT NULL -- (pay / capacity) × (load / capacity)
); -- One row is a driver's route at a budget

CREATE TABLE equity_reports (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    budget DOUBLE NOT NULL,
    dispatched BOOLEAN NOT NULL,
    plan INTEGER NOT NULL,
    cost DOUBLE NOT NULL,
    cost_increase DOUBLE NOT NULL, -- Share above the cheapest plan, the zone-wave's penalty counted in both
    inequity DOUBLE NOT NULL,
    improvement DOUBLE, -- Share of the cheapest plan's inequity removed; null if it has none
    mean_adjusted_profit DOUBLE NOT NULL, -- Mean over the selected drivers
    range DOUBLE NOT NULL, -- Largest less smallest adjusted profit in this wave alone
    mad DOUBLE NOT NULL, -- Mean absolute deviation of adjusted profits in this wave alone
    sd DOUBLE NOT NULL, -- Standard deviation of adjusted profits in this wave alone
    cv DOUBLE NOT NULL, -- sd divided by the mean
    gini DOUBLE NOT NULL -- Gini coefficient of adjusted profits in this wave alone
); -- One row is a zone-wave at a budget

CREATE TABLE route_stops (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    driver_id VARCHAR NOT NULL,
    stop INTEGER NOT NULL, -- Place in the route, from 1
    order_id VARCHAR NOT NULL,
    lat DOUBLE NOT NULL,
    lng DOUBLE NOT NULL,
    leg_km DOUBLE NOT NULL, -- Driven from the stop before, or from the depot
    km DOUBLE NOT NULL, -- Driven from the depot to here
    arrival_minutes DOUBLE NOT NULL, -- Estimated, from the wave's start
    arrives_at TIMESTAMPTZ NOT NULL, -- The same as a moment
    leaves_at TIMESTAMPTZ NOT NULL -- When its service is estimated to end
); -- One row is a stop of a dispatched route

CREATE TABLE record (
    entry BIGINT NOT NULL, -- Counts the entries in the order in which they were received
    part INTEGER NOT NULL, -- The stored file that holds it
    received_at TIMESTAMPTZ NOT NULL, -- When dzwp read it
    key VARCHAR NOT NULL, -- What it is a version of: an order, a sign-up for one wave, or a row that is neither
    kind VARCHAR NOT NULL, -- 'order', or 'driver' for a sign-up
    id VARCHAR, -- Id of the order or driver
    status VARCHAR NOT NULL, -- 'accepted', 'rejected', 'withdrawn' or 'cancelled'
    reason VARCHAR, -- Why it is not accepted
    file VARCHAR NOT NULL, -- Path within the inbox
    sheet VARCHAR, -- Name of the workbook's sheet
    row BIGINT, -- Where in that table it stood when it was received
    version VARCHAR, -- Digest of the row's cells
    zone VARCHAR,
    wave VARCHAR, -- The wave that it is for
    starts_at TIMESTAMPTZ,
    lat DOUBLE,
    lng DOUBLE,
    size DOUBLE,
    pay DOUBLE, -- The order's own pay, where its row gives one
    service_minutes DOUBLE,
    placed_at TIMESTAMPTZ,
    capacity DOUBLE,
    signed_up_at TIMESTAMPTZ,
    bonus DOUBLE,
    max_minutes DOUBLE
); -- One row is a version of a row of the inbox, as it was received. Rows are only ever added

CREATE TABLE inbox_files (
    file VARCHAR NOT NULL,
    mark VARCHAR, -- Digest of its size, its time and the settings that it was read with; null if it could not be read
    starts_at TIMESTAMPTZ, -- The start of the first wave that it has rows for
    counts STRUCT(what VARCHAR, number BIGINT)[] NOT NULL, -- What it holds, and what was left out
    faults VARCHAR[] NOT NULL, -- Why it cannot be read, or why rows of it are rejected
    notes VARCHAR[] NOT NULL, -- What of it was not used, and what was assumed or converted
    units STRUCT(quantity VARCHAR, unit VARCHAR)[] NOT NULL -- The units that it states; other files must agree
); -- One row is a file that lay in the inbox when that was last read

CREATE TABLE format (
    version INTEGER NOT NULL, -- Format version of the workspace
    schema_digest VARCHAR NOT NULL -- Digest of the definitions that built this file
); -- The one row says which format this file has

CREATE TABLE publications (
    slot VARCHAR NOT NULL, -- What it is a revision of: a wave, a part of the record or a study
    file VARCHAR NOT NULL, -- Path within the store
    tables VARCHAR[] NOT NULL, -- The tables that it filled
    revision INTEGER NOT NULL, -- Counts the slot's revisions, from 1
    scenario VARCHAR,
    wave VARCHAR,
    starts_at TIMESTAMPTZ,
    issued_at TIMESTAMPTZ, -- When it was planned, for a wave that real drivers go out on
    part INTEGER
); -- One row is a stored file that this warehouse has taken in; for dzwp's own use
