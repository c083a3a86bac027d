CREATE TABLE ends_cheapest (
    quick BOOLEAN NOT NULL, -- Whether the study ran at its quick size
    seed BIGINT NOT NULL, -- Seed of the instances and the searches
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    solver_version VARCHAR NOT NULL, -- The same version, seed and inputs give the same plans
    instance VARCHAR NOT NULL, -- Name of the synthetic instance, as n25-m3-1
    orders INTEGER NOT NULL, -- Its number of orders, N
    drivers INTEGER NOT NULL, -- Its number of drivers, M
    method VARCHAR NOT NULL, -- 'auto', the default method, or 'nsga2', the paper's HybridNSGAII
    cost DOUBLE NOT NULL, -- Cost of the cheapest plan on the method's cv frontier, km
    seconds DOUBLE NOT NULL, -- Wall time of that whole frontier, compiling apart
    mip_status VARCHAR NOT NULL, -- How HiGHS ended: 'optimal', 'feasible' or 'no_plan'
    mip_cost DOUBLE, -- Cost of its best plan, km; null if it found none
    mip_bound DOUBLE, -- Its lower bound on cost, km; null if it reached none
    mip_seconds DOUBLE NOT NULL, -- Wall time that it took
    mip_time_limit DOUBLE NOT NULL, -- Seconds that it was allowed
    hypervolume_gain DOUBLE -- Share of hypervolume that the method gains by starting from the MIP's plan; may be negative
); -- One row is a method's cheapest plan against the MIP's, on a synthetic instance

CREATE TABLE ends_fairest (
    quick BOOLEAN NOT NULL, -- Whether the study ran at its quick size
    seed BIGINT NOT NULL, -- Seed of the instances and the searches
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    solver_version VARCHAR NOT NULL, -- The same version, seed and inputs give the same plans
    instance VARCHAR NOT NULL, -- Name of the synthetic instance, as n25-m3-1
    orders INTEGER NOT NULL, -- Its number of orders, N
    drivers INTEGER NOT NULL, -- Its number of drivers, M
    measure VARCHAR NOT NULL, -- The measure of inequity searched: 'range' or 'mad'
    method VARCHAR NOT NULL, -- 'auto', the default method, or 'nsga2', the paper's HybridNSGAII
    inequity DOUBLE NOT NULL, -- Inequity of the method's fairest plan
    cheapest_inequity DOUBLE NOT NULL, -- Inequity of its cheapest plan
    bound DOUBLE NOT NULL, -- No plan has less inequity than this
    bound_is_exact BOOLEAN NOT NULL, -- Whether some plan is known to meet the bound
    meets_bound BOOLEAN NOT NULL -- Whether the method's fairest plan does, and so is proved fairest
); -- One row is a method's fairest plan against the least possible inequity, on a synthetic instance

CREATE TABLE ends_bounds (
    quick BOOLEAN NOT NULL, -- Whether the study ran at its quick size
    instance VARCHAR NOT NULL, -- Name of the synthetic instance, as in ends_cheapest
    orders INTEGER NOT NULL, -- Its number of orders, N
    drivers INTEGER NOT NULL, -- Its number of drivers, M
    method VARCHAR NOT NULL, -- 'auto', the default method, or 'nsga2', the paper's HybridNSGAII
    cost DOUBLE NOT NULL, -- Cost of the cheapest plan on the method's cv frontier, km
    lower_bound DOUBLE NOT NULL, -- No plan costs less, as column generation proves; km
    mip_bound DOUBLE, -- The MIP's lower bound, km; null if it reached none
    seconds DOUBLE NOT NULL -- Wall time that column generation took
); -- One row is a method's cheapest plan against the proved lower bound, on a synthetic instance
