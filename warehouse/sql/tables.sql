CREATE TABLE zone_waves (
    scenario VARCHAR NOT NULL, -- 'base' for dispatch, 'replaced-N' for a plan that force replaced, else a study's
    zone VARCHAR NOT NULL, -- Name of the zone
    wave VARCHAR NOT NULL, -- Local start of the wave, as 2026-03-04T08:00
    day DATE NOT NULL, -- Local date of the wave
    starts_at TIMESTAMPTZ NOT NULL, -- The moment the wave starts
    status VARCHAR NOT NULL, -- 'planned', 'empty', 'no_drivers', 'unserved' (no order could be taken), 'held' (past a limit, or its depot has no road), 'missed' (it started with no plan) or 'closed' (by the calendar)
    reason VARCHAR, -- Why the zone-wave has no plan
    source VARCHAR NOT NULL, -- Where its orders and sign-ups came from
    depot_lat DOUBLE NOT NULL, -- Latitude of the depot, degrees
    depot_lng DOUBLE NOT NULL, -- Longitude of the depot, degrees
    pay_rate DOUBLE NOT NULL, -- Pay per unit of size
    cost_per_km DOUBLE NOT NULL, -- Mileage refunded per km driven, for a vehicle with no rate of its own
    detour_factor DOUBLE NOT NULL, -- Km driven per straight km, where there is no road_map
    speed_kmh DOUBLE NOT NULL, -- Driving speed on a leg of 1 km
    speed_gain DOUBLE NOT NULL DEFAULT 0, -- A leg of d km is driven at speed_kmh × d to this power
    dispatch_budget DOUBLE NOT NULL, -- The equity budget that is dispatched, as 0.025
    penalty DOUBLE NOT NULL, -- Total penalty for the orders it postpones
    carry_over DOUBLE NOT NULL, -- Weight of drivers' balances; 0 when carry-over is off
    window_days INTEGER NOT NULL, -- Days of earlier waves that count towards a balance or a credit
    proved_shortest BOOLEAN, -- Whether no shorter prefix of the queue could do
    measure VARCHAR NOT NULL, -- The measure of inequity searched
    method VARCHAR NOT NULL, -- The search method asked for
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    seed BIGINT NOT NULL, -- Seed of the search
    solver_version VARCHAR NOT NULL, -- The same version, seed and inputs give the same plans
    road_map VARCHAR, -- The map and profiles that its legs came from; null if km are estimates from straight lines
    time_factor DOUBLE, -- What the map's driving times were multiplied by, for the zone's own profile
    max_snap_metres DOUBLE, -- A stop farther than this from a road was undeliverable
    road_fault VARCHAR, -- Why it was planned on estimates although a road server is set
    return_to_depot BOOLEAN NOT NULL, -- Whether routes end at the depot
    one_driver_per_door BOOLEAN NOT NULL, -- Whether orders at one place go with one driver
    max_attempts INTEGER NOT NULL, -- How often an order may go out
    failed_pay DOUBLE NOT NULL, -- Share of an order's pay that a failed attempt earns
    cancelled_pay DOUBLE NOT NULL, -- Share that an order earns if it is cancelled once its driver was due to leave
    currency VARCHAR, -- Of all its money
    grace_minutes DOUBLE, -- How late a driver may reach the depot from an earlier route; null before format 3
    decimals INTEGER, -- To how many decimals its pay is rounded; null means 2
    profile VARCHAR, -- 'car' or 'bicycle'; null before format 3
    cutoff_minutes DOUBLE, -- How long before its start the wave is locked; null means 0
    door_minutes DOUBLE, -- Spent once at each door, beside the orders' service_minutes; null means 0
    margin_minutes DOUBLE, -- What drivers have to spare before a deadline, where their route allows it; null means 0
    selection VARCHAR, -- 'first_come' or 'rotation'; null means the first
    shortage VARCHAR, -- 'postpone', or 'bonus' if drivers who ask one may be called; null before format 3
    hourly_target DOUBLE, -- The pay per hour that the shortfall is measured against
    floor_per_hour DOUBLE, -- The pay floor for an hour of a route
    floor_per_km DOUBLE, -- The pay floor for a km; where it is given, mileage counts toward the floor
    floor_per_route DOUBLE, -- The pay floor for a route
    floor_over VARCHAR -- 'route' or 'period'; null if there is no floor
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
    status VARCHAR NOT NULL, -- 'planned', 'postponed', 'undeliverable', or 'cancelled' if an event took it off its route
    reason VARCHAR, -- Why it is not planned
    version VARCHAR, -- Digest of the cells of its row, for a platform's own orders
    earliest TIMESTAMPTZ, -- Service may not begin before this
    latest TIMESTAMPTZ, -- Service must begin by this
    weight DOUBLE, -- In the unit of drivers' max_weight
    skills VARCHAR, -- What an order needs or a driver has, with commas between
    outcome VARCHAR, -- 'delivered' or 'failed', once that is known of a planned order
    retry_from TIMESTAMPTZ, -- When it can go out again, after a failed attempt or a driver who dropped out
    pinned_driver VARCHAR -- Id of the only driver who may take it; null if any may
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
    max_minutes DOUBLE, -- Limit on a route's time, waiting included
    reason VARCHAR, -- Why the driver has no route
    max_weight DOUBLE, -- Limit on the summed weight of their orders
    skills VARCHAR,
    available_from TIMESTAMPTZ, -- When they can leave the depot, if not at the wave's start
    leaves_at TIMESTAMPTZ, -- When they are to leave the depot
    ends_at TIMESTAMPTZ, -- When their route is estimated to end
    called_at TIMESTAMPTZ, -- When they were called, if that was after the wave had started
    available_until TIMESTAMPTZ, -- When their shift ends, and their route has to
    vehicle VARCHAR, -- The type of vehicle that their sign-up names
    max_stops BIGINT, -- Limit on the doors of their route
    cost_per_km DOUBLE, -- Mileage refunded to them per km driven; null means the zone-wave's
    profile VARCHAR, -- Whose roads they take: 'car' or 'bicycle'; null means the zone-wave's
    speed_kmh DOUBLE, -- Their own speed on all legs; null if it is that of their profile
    credit DOUBLE, -- Under rotation, the turns that they were owed from earlier waves
    turn INTEGER -- Their place in the order of calling, from 1; null if they could not be called, and before format 3
); -- One row is a sign-up

CREATE TABLE frontiers (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    plan INTEGER NOT NULL, -- Place on the frontier; 0 is the cheapest
    measure VARCHAR NOT NULL, -- The measure of inequity searched
    cost DOUBLE NOT NULL, -- Mileage, bonuses and top-ups by route
    inequity DOUBLE NOT NULL, -- The measure of adjusted profits, balances counted under carry-over; or the shortfall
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
    km DOUBLE NOT NULL, -- Driven from the depot to the last stop, and back if routes return
    minutes DOUBLE NOT NULL, -- Estimated, from leaving the depot to the end of the route
    pay DOUBLE NOT NULL, -- Delivery pay, bonus included, mileage apart
    bonus_pay DOUBLE NOT NULL, -- The part of pay that is bonus
    adjusted_profit DOUBLE NOT NULL, -- (pay / capacity) × (load / capacity)
    top_up DOUBLE, -- What a floor by route adds to pay; null if it adds nothing
    worked_minutes DOUBLE -- From leaving the depot to the end of the route, by its events; null until every stop is reported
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
    gini DOUBLE NOT NULL, -- Gini coefficient of adjusted profits in this wave alone
    turned_out DOUBLE, -- The measure in this wave alone as events have left it; null if there are none, or it was not dispatched
    shortfall DOUBLE -- The share of pay that it would take to lift every driver to hourly_target; null if there is none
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
    begins_at TIMESTAMPTZ NOT NULL, -- When its service begins; later than arrives_at if the driver waits
    leaves_at TIMESTAMPTZ NOT NULL, -- When its service is estimated to end
    loads_at TIMESTAMPTZ, -- When the driver leaves the depot again before this stop, on a second trip in one wave
    hand_over_from VARCHAR, -- The driver from whom the trip's parcels are fetched before this stop. leg_km includes that way
    hand_over_lat DOUBLE, -- Where that driver is
    hand_over_lng DOUBLE, -- Where that driver is
    hand_over_at TIMESTAMPTZ -- When the two are estimated to meet
); -- One row is a stop of a dispatched route

CREATE TABLE outcomes (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    driver_id VARCHAR NOT NULL,
    place INTEGER NOT NULL, -- In the route as it was issued, from 1
    order_id VARCHAR NOT NULL,
    outcome VARCHAR, -- 'delivered', 'failed', 'cancelled' or 'handed_back'; null while it is not known
    "at" TIMESTAMPTZ,
    share DOUBLE NOT NULL -- Of the order's pay, that the driver earns
); -- One row is an order that a driver was given, in a zone-wave that has had events

CREATE TABLE route_changes (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    driver_id VARCHAR NOT NULL,
    revision INTEGER NOT NULL, -- Counts the wave's plans from 1; it rises when any route changes
    issued_at TIMESTAMPTZ NOT NULL, -- When that plan was made
    change VARCHAR NOT NULL, -- 'new', 'changed' or 'removed'
    order_ids VARCHAR[], -- The route's orders in this revision, in visiting order; null if format 2 did not keep them
    leaves_at TIMESTAMPTZ, -- When the driver was to leave the depot
    km DOUBLE -- The route's length in this revision
); -- One row is a revision of a real driver's route

CREATE TABLE legs (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    from_order VARCHAR, -- Id of the order that it starts at; null for the depot
    to_order VARCHAR, -- Id of the order that it ends at; null for the depot
    km DOUBLE NOT NULL, -- Driven on the roads, without ferries
    minutes DOUBLE NOT NULL, -- Driving time, without service
    path DOUBLE[][], -- Its [lng, lat] points, if the cheapest or the dispatched plan drives it
    ferry VARCHAR, -- Names of the ferries that it takes; null if it takes none or has no path
    ferry_km DOUBLE, -- Km on board, which are not in km and are not refunded
    profile VARCHAR, -- That of the drivers whose leg it is, as in the table drivers
    speed_kmh DOUBLE -- That of the drivers whose leg it is, as in the table drivers
); -- One row is a road leg that some plan of a frontier drives, at one profile and speed. A zone-wave with no road_map has none

CREATE TABLE streets (
    part INTEGER NOT NULL, -- The cell of a tenth of a degree that it reaches into
    path DOUBLE[][] NOT NULL -- Its [lng, lat] points. © OpenStreetMap contributors, ODbL
); -- One row is a street of the extract near some route, for the background of maps

CREATE TABLE record (
    entry BIGINT NOT NULL, -- Counts the entries in the order in which they were received
    part INTEGER NOT NULL, -- For dzwp's own use
    received_at TIMESTAMPTZ NOT NULL, -- When dzwp read it
    key VARCHAR NOT NULL, -- What it is a version of: an order, a sign-up for one wave, an event, or a row that is none of them
    kind VARCHAR NOT NULL, -- 'order', 'driver' for a sign-up, 'event', or 'decision' for a dispatcher's
    id VARCHAR, -- Id of the order or driver
    status VARCHAR NOT NULL, -- 'accepted', 'rejected', 'withdrawn' or 'cancelled'
    reason VARCHAR, -- Why it is not accepted, or which limits a move was told to break
    file VARCHAR NOT NULL, -- Path within the inbox, or '(command)', '(api)', '(driver)', '(board)' or '(service)'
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
    max_minutes DOUBLE,
    earliest TIMESTAMPTZ,
    latest TIMESTAMPTZ,
    weight DOUBLE,
    skills VARCHAR,
    max_weight DOUBLE,
    available_from TIMESTAMPTZ,
    event VARCHAR, -- Of an order: 'delivered', 'failed' or 'cancelled'. Of a driver: 'no_show', 'withdrawn', 'accepted' or 'started'. Of a decision: its name, such as 'undo'
    "at" TIMESTAMPTZ, -- When it happened
    driver_id VARCHAR, -- The driver whom an event names, or to whom a move gives the order
    remark VARCHAR, -- The reason that an event or a decision gives
    tip DOUBLE, -- For the driver who delivers the order
    target BIGINT, -- The entry that a decision undoes or dismisses
    author VARCHAR, -- The user who gave the command, or the key or the driver that sent it
    from_driver VARCHAR, -- The driver from whom a move took the order
    budget DOUBLE, -- The budget that a dispatcher chose, as a share
    pinned_driver VARCHAR,
    available_until TIMESTAMPTZ,
    vehicle VARCHAR,
    max_stops BIGINT,
    cost_per_km DOUBLE, -- As the sign-up or its vehicle gives it
    profile VARCHAR, -- As the sign-up or its vehicle gives it
    speed_kmh DOUBLE -- As the sign-up or its vehicle gives it
); -- One row is an entry of the ledger: a version of a row of the inbox, an event or a decision. Rows are only ever added

CREATE TABLE received_orders (
    order_id VARCHAR NOT NULL,
    state VARCHAR NOT NULL, -- 'waiting', 'planned', 'delivered', 'failed', 'undeliverable', 'rejected', 'withdrawn' or 'cancelled'
    reason VARCHAR, -- Why it is not planned or delivered, or that an edit came too late
    zone VARCHAR,
    wave VARCHAR, -- The wave that it goes out in, else the last that it waited in, else its own
    driver_id VARCHAR,
    file VARCHAR NOT NULL,
    sheet VARCHAR,
    row BIGINT,
    received_at TIMESTAMPTZ NOT NULL,
    changed_too_late BOOLEAN NOT NULL, -- Whether its row has changed since the plan that it goes out on
    starts_at TIMESTAMPTZ, -- The start of the wave that it was placed for
    lat DOUBLE, -- By its latest row, if that is good
    lng DOUBLE, -- By its latest row, if that is good
    part INTEGER NOT NULL -- For dzwp's own use
); -- One row is one of a platform's own orders, with its state in the ledger

CREATE TABLE event_notices (
    entry BIGINT NOT NULL,
    problem VARCHAR NOT NULL, -- Why the event has no effect, or not the one that it states
    dismissed BOOLEAN NOT NULL -- Whether a dispatcher has dismissed the notice
); -- One row is an event that does not count as it stands

CREATE TABLE pay_lines (
    scenario VARCHAR NOT NULL,
    zone VARCHAR, -- Of the route; null for an adjustment or a period's top-up
    wave VARCHAR, -- Of the route; null for an adjustment or a period's top-up
    day DATE NOT NULL, -- The day on whose statement it appears
    driver_id VARCHAR NOT NULL,
    item VARCHAR NOT NULL, -- 'delivered', 'planned' (no outcome is known), 'failed', 'cancelled', 'bonus', 'mileage', 'top_up', 'tip', 'correction' or 'adjustment'
    basis VARCHAR NOT NULL, -- 'outcome' if it follows what was done, or else 'plan'
    orders BIGINT NOT NULL, -- How many it is for
    quantity DOUBLE NOT NULL, -- The orders' full pay; for mileage, the km; for a top-up, a tip, a correction or an adjustment, the amount
    rate DOUBLE NOT NULL, -- The share of that pay that is earned; for mileage, the refund per km
    amount DECIMAL(30, 2) NOT NULL, -- Their product in the currency's minor unit, halves up. The scale is 3 where a currency needs that
    currency VARCHAR,
    order_id VARCHAR, -- The order that a tip or a correction is for
    reason VARCHAR -- What a top-up, a correction or an adjustment is for
); -- One row is an amount that a driver is owed

CREATE TABLE pay_orders (
    scenario VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    wave VARCHAR NOT NULL,
    day DATE NOT NULL, -- The day on whose statement it appears
    driver_id VARCHAR NOT NULL,
    item VARCHAR NOT NULL, -- 'delivered', 'planned', 'failed' or 'cancelled'
    rate DOUBLE NOT NULL, -- The share of the order's pay that is earned
    order_id VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL -- The order's full pay
); -- One row is an order that is counted in a row of pay_lines

CREATE TABLE customers (
    part INTEGER NOT NULL, -- For dzwp's own use
    day DATE NOT NULL, -- The day that the order was placed for
    order_id VARCHAR NOT NULL,
    received_at TIMESTAMPTZ NOT NULL,
    address VARCHAR, -- As the order's row gives it
    name VARCHAR, -- Of the customer
    phone VARCHAR, -- Of the customer
    notes VARCHAR, -- For the driver
    erased BOOLEAN NOT NULL -- Whether `dzwp erase` has removed these details
); -- One row is an order's personal details, which no other table has

CREATE TABLE inbox_files (
    file VARCHAR NOT NULL,
    mark VARCHAR, -- Digest of its size, its time and the settings that it was read with; null if it could not be read
    starts_at TIMESTAMPTZ, -- The start of the first wave that it has rows for
    counts STRUCT(what VARCHAR, number BIGINT)[] NOT NULL, -- What it holds, and what was left out
    faults VARCHAR[] NOT NULL, -- Why it cannot be read, or why rows of it are rejected
    has_details BOOLEAN, -- Whether it holds customers' details
    notes VARCHAR[] NOT NULL, -- What of it was not used, and what was assumed or converted
    units STRUCT(quantity VARCHAR, unit VARCHAR)[] NOT NULL -- The units that it states; other files must agree
); -- One row is a file that lay in the inbox when that was last read

CREATE TABLE format (
    version INTEGER NOT NULL, -- Format version of the workspace
    schema_digest VARCHAR NOT NULL -- Digest of the definitions that built this file
); -- The one row says which format this file has

CREATE TABLE publications (
    slot VARCHAR NOT NULL, -- What the part holds, such as a wave, a day's pay or a study
    version VARCHAR NOT NULL, -- Changes whenever its rows do
    tables VARCHAR[] NOT NULL, -- The tables that it filled
    scenario VARCHAR,
    wave VARCHAR,
    day DATE,
    part INTEGER
); -- One row is a part of this warehouse that is replaced as a whole; for dzwp's own use
