CREATE TABLE measures_gaps (
    quick BOOLEAN NOT NULL, -- Whether the study ran at its quick size
    seed BIGINT NOT NULL, -- Seed of the instances and the searches
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    solver_version VARCHAR NOT NULL, -- The same version, seed and inputs give the same plans
    instance VARCHAR NOT NULL, -- Name of the synthetic instance, as n25-m3-1
    orders INTEGER NOT NULL, -- Its number of orders, N
    drivers INTEGER NOT NULL, -- Its number of drivers, M
    searched VARCHAR NOT NULL, -- The measure whose frontier is mapped, A
    judged_by VARCHAR NOT NULL, -- The measure that it is scored under, B
    gap DOUBLE, -- Share of the hypervolume of B's own frontier that A's plans lack; may be negative, null if B's is 0
    budget_gap DOUBLE -- The same, with only the plans that each frontier gives at the five budgets
); -- One row is one measure's frontier judged by another, on a synthetic instance
