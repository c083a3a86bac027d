CREATE TABLE earnings_routes (
    policy VARCHAR NOT NULL, -- 'cheapest', 'adjusted profit', 'shortfall', 'floor by route', 'floor by month', 'rotation' or 'all three'
    zone VARCHAR NOT NULL, -- Name of the zone
    wave VARCHAR NOT NULL, -- Local start of the wave
    driver_id VARCHAR NOT NULL, -- Id of the driver
    hours DOUBLE NOT NULL, -- As planned
    pay DOUBLE NOT NULL, -- Delivery pay, bonus included
    top_up DOUBLE NOT NULL, -- What the floor adds; that of a month is spread over the driver's routes by their hours
    mileage DOUBLE NOT NULL, -- Mileage refunded
    hourly_target DOUBLE NOT NULL, -- The zone's pay per hour over all its cheapest plans; it is the target and the floor
    source VARCHAR NOT NULL, -- Where the orders and sign-ups came from
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a route of the month under a policy

CREATE TABLE earnings_sign_ups (
    driver_id VARCHAR NOT NULL, -- Id of the driver
    sign_ups BIGINT NOT NULL, -- Waves that they signed up for
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a driver who signed up in the month, whether or not they were ever called
