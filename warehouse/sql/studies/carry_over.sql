CREATE TABLE carry_over_outcomes (
    scenario VARCHAR NOT NULL, -- The scenario whose stored waves this row sums up
    weight DOUBLE NOT NULL, -- Weight of drivers' balances; 0 without carry-over
    window_days INTEGER NOT NULL, -- Days of earlier waves that count towards a balance
    budget DOUBLE NOT NULL, -- The equity budget dispatched throughout the scenario, as 0.025
    zone VARCHAR NOT NULL, -- Name of the zone
    wave VARCHAR NOT NULL, -- Local start of the wave
    drivers INTEGER NOT NULL, -- Drivers selected
    cost DOUBLE NOT NULL, -- Mileage, bonuses and any postponement penalty
    cv DOUBLE NOT NULL, -- Within-wave inequity: the cv of adjusted profits, balances not counted
    source VARCHAR NOT NULL, -- Where the orders and sign-ups came from
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a zone-wave as dispatched at a budget, with or without carry-over

CREATE TABLE carry_over_routes (
    scenario VARCHAR NOT NULL, -- The scenario that the route belongs to
    weight DOUBLE NOT NULL, -- Weight of drivers' balances; 0 without carry-over
    budget DOUBLE NOT NULL, -- The equity budget dispatched throughout the scenario, as 0.025
    zone VARCHAR NOT NULL, -- Name of the zone
    wave VARCHAR NOT NULL, -- Local start of the wave
    starts_at TIMESTAMPTZ NOT NULL, -- The moment the wave starts
    driver_id VARCHAR NOT NULL, -- Id of the driver
    capacity DOUBLE NOT NULL, -- What the vehicle holds
    pay DOUBLE NOT NULL, -- Delivery pay, bonus included, mileage apart
    relative_profit DOUBLE NOT NULL, -- Adjusted profit divided by the zone-wave's mean
    balance DOUBLE NOT NULL, -- The balance that the search was given; 0 without carry-over
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a driver's wave at a budget, with or without carry-over
