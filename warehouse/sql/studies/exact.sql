CREATE TABLE exact_comparisons (
    quick BOOLEAN NOT NULL, -- Whether the study ran at its quick size
    seed BIGINT NOT NULL, -- Seed of the instances and the searches
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    solver_version VARCHAR NOT NULL, -- The same version, seed and inputs give the same plans
    instance VARCHAR NOT NULL, -- Name of the synthetic instance, as n25-m3-1
    orders INTEGER NOT NULL, -- Its number of orders, N
    drivers INTEGER NOT NULL, -- Its number of drivers, M
    equity_of VARCHAR NOT NULL, -- What the measure is taken of: 'adjusted_profit', or 'utilisation' (load over capacity)
    measure VARCHAR NOT NULL, -- The measure of inequity searched
    method VARCHAR NOT NULL, -- 'annealing', the default search, or 'nsga2', the paper's HybridNSGAII
    cardinality INTEGER NOT NULL, -- Points on the heuristic's frontier
    exact_cardinality INTEGER NOT NULL, -- Points on the true frontier
    points_found INTEGER NOT NULL, -- True points that the heuristic found
    hypervolume_ratio DOUBLE, -- Its hypervolume over the true frontier's; null if that is 0
    seconds DOUBLE NOT NULL, -- Wall time of the heuristic, compiling apart
    exact_seconds DOUBLE NOT NULL -- Wall time of the exact method, compiling apart
); -- One row is a heuristic against the true frontier of a small synthetic instance

CREATE TABLE exact_frontiers (
    quick BOOLEAN NOT NULL, -- Whether the study ran at its quick size
    instance VARCHAR NOT NULL, -- Name of the synthetic instance, as n25-m3-1
    orders INTEGER NOT NULL, -- Its number of orders, N
    drivers INTEGER NOT NULL, -- Its number of drivers, M
    equity_of VARCHAR NOT NULL, -- What the measure is taken of: 'adjusted_profit', or 'utilisation' (load over capacity)
    measure VARCHAR NOT NULL, -- The measure of inequity searched
    method VARCHAR NOT NULL, -- 'exact', 'annealing' or 'nsga2'
    cost DOUBLE NOT NULL, -- Cost of the plan, km
    inequity DOUBLE NOT NULL -- Its inequity
); -- One row is a point of a frontier behind exact_comparisons
