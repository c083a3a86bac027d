CREATE TABLE pool_outcomes (
    scenario VARCHAR NOT NULL, -- The scenario whose stored waves this row sums up
    pool_factor DOUBLE NOT NULL, -- Drivers wanted, as a multiple of the fewest that can carry the orders
    zone VARCHAR NOT NULL, -- Name of the zone
    wave VARCHAR NOT NULL, -- Local start of the wave
    budget DOUBLE NOT NULL, -- Equity budget, as 0.025
    drivers_wanted INTEGER NOT NULL, -- pool_factor times the fewest drivers, rounded up
    drivers INTEGER NOT NULL, -- Drivers selected; fewer than wanted if the queue or the orders ran out
    high_drivers INTEGER NOT NULL, -- Of those, the ones whose capacity is nearer the largest than the smallest that signed up
    cost DOUBLE NOT NULL, -- Mileage, bonuses and any postponement penalty
    cv DOUBLE NOT NULL, -- Inequity: the cv of adjusted profits
    improvement DOUBLE, -- Share of the cv of this pool's cheapest plan removed; null if it has none
    low_profit DOUBLE, -- Mean adjusted profit of low-capacity drivers; null if none drove
    high_profit DOUBLE, -- Mean adjusted profit of high-capacity drivers; null if none drove
    low_opportunity_cost DOUBLE, -- low_profit with the fewest drivers, less low_profit in this pool, at the same budget
    high_opportunity_cost DOUBLE, -- The same for high_profit; null if either pool has no high-capacity driver
    source VARCHAR NOT NULL, -- Where the orders and sign-ups came from
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a zone-wave at a pool size and a budget

CREATE TABLE pool_pay (
    pool_factor DOUBLE NOT NULL, -- Drivers wanted, as a multiple of the fewest that can carry the orders
    zone VARCHAR NOT NULL, -- Name of the zone
    wave VARCHAR NOT NULL, -- Local start of the wave
    vehicle VARCHAR NOT NULL, -- The type of vehicle, or else its capacity
    routes INTEGER NOT NULL, -- Routes of that type in the dispatched plan
    pay DOUBLE NOT NULL, -- Their delivery pay and top-ups, without mileage
    hours DOUBLE, -- Their hours, as planned
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a type of vehicle in a zone-wave at a pool size
