CREATE TABLE shortage_outcomes (
    scenario VARCHAR NOT NULL, -- The scenario whose stored waves this row sums up
    policy VARCHAR NOT NULL, -- 'none' (no order at risk), 'PP' (postponement) or 'AV' (additional vehicles)
    penalty_per_order DOUBLE, -- Under PP, the cost of each postponed order
    bonus DOUBLE, -- Under AV, the share added to the pay of the additional drivers, as 0.2
    zone VARCHAR NOT NULL, -- Name of the zone
    wave VARCHAR NOT NULL, -- Local start of the wave
    budget DOUBLE NOT NULL, -- Equity budget, as 0.025
    share_at_risk DOUBLE NOT NULL, -- Share of the wave's own orders that is at risk
    orders INTEGER NOT NULL, -- Orders delivered in this wave
    postponed INTEGER NOT NULL, -- Orders left for the next wave
    drivers INTEGER NOT NULL, -- Drivers selected
    bonus_drivers INTEGER NOT NULL, -- Of those, the ones paid a bonus
    cost DOUBLE NOT NULL, -- Mileage, bonuses and postponement penalties
    cost_increase DOUBLE NOT NULL, -- Share above the cheapest plan under the same policy
    cv DOUBLE NOT NULL, -- Inequity: the cv of adjusted profits
    improvement DOUBLE, -- Share of that cheapest plan's cv removed; null if it has none
    source VARCHAR NOT NULL, -- Where the orders and sign-ups came from
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a zone-wave under a shortage policy, at a budget
