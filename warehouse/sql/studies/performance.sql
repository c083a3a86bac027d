CREATE TABLE performance_runs (
    quick BOOLEAN NOT NULL, -- Whether the study ran at its quick size
    seed BIGINT NOT NULL, -- Seed of the instances and the searches
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    solver_version VARCHAR NOT NULL, -- The same version, seed and inputs give the same plans
    instance VARCHAR NOT NULL, -- Name of the synthetic instance, as n25-m3-1
    orders INTEGER NOT NULL, -- Its number of orders, N
    drivers INTEGER NOT NULL, -- Its number of drivers, M
    measure VARCHAR NOT NULL, -- The measure of inequity searched
    method VARCHAR NOT NULL, -- 'auto', the default method, or 'nsga2', the paper's HybridNSGAII
    seconds DOUBLE NOT NULL, -- Wall time of the solve, compiling apart
    cardinality INTEGER NOT NULL, -- Plans on its frontier
    hypervolume_ratio DOUBLE, -- Its hypervolume over that of both methods' plans pooled; null if that is 0
    near_hypervolume_ratio DOUBLE, -- The same, up to 10% above the pooled cheapest plan's cost and inequity
    cheapest_cost DOUBLE NOT NULL, -- Cost of its cheapest plan, km
    fairest_inequity DOUBLE NOT NULL -- Inequity of its fairest plan
); -- One row is a method's frontier on a synthetic instance, for one measure

CREATE TABLE performance_history (
    quick BOOLEAN NOT NULL, -- Whether the study ran at its quick size
    instance VARCHAR NOT NULL, -- Name of the synthetic instance, as n25-m3-1
    orders INTEGER NOT NULL, -- Its number of orders, N
    drivers INTEGER NOT NULL, -- Its number of drivers, M
    measure VARCHAR NOT NULL, -- The measure of inequity searched
    method VARCHAR NOT NULL, -- 'auto', the default method, or 'nsga2', the paper's HybridNSGAII
    seconds DOUBLE NOT NULL, -- Wall time since the search began
    cardinality INTEGER NOT NULL, -- Nondominated plans known by then
    hypervolume_ratio DOUBLE -- Their hypervolume over that of both methods' final plans pooled
); -- One row is a moment in a search of performance_runs
