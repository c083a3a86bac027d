CREATE TABLE replay_plans (
    zone VARCHAR NOT NULL, -- Code of the station
    wave VARCHAR NOT NULL, -- The day
    choice VARCHAR NOT NULL, -- 'as driven'; that with its 'stops reordered'; the 'same inequity' or the 'same cost' as driven; or the fairest plan within a budget, as 'budget 2.5%'
    orders INTEGER NOT NULL, -- Stops of the day's routes
    drivers INTEGER NOT NULL, -- The day's routes
    cost DOUBLE NOT NULL, -- Mileage
    inequity DOUBLE NOT NULL, -- By the measure
    measure VARCHAR NOT NULL, -- The measure of inequity
    source VARCHAR NOT NULL, -- Where the routes came from
    effort DOUBLE NOT NULL, -- Multiple of the default search effort
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a station's day as it was driven, or a plan to compare that with

CREATE TABLE replay_frontiers (
    zone VARCHAR NOT NULL, -- Code of the station
    wave VARCHAR NOT NULL, -- The day
    cost DOUBLE NOT NULL, -- Mileage
    inequity DOUBLE NOT NULL, -- By the measure
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a plan on the frontier of a station's day

CREATE TABLE replay_routes (
    zone VARCHAR NOT NULL, -- Code of the station
    wave VARCHAR NOT NULL, -- The day
    choice VARCHAR NOT NULL, -- The plan, as in replay_plans
    driver_id VARCHAR NOT NULL, -- Id of the real route, as Amazon names no drivers
    stops INTEGER NOT NULL, -- Stops on the route
    km DOUBLE NOT NULL, -- By straight lines and the detour factor
    hours DOUBLE NOT NULL, -- By the same legs, with the planned service times
    pay DOUBLE NOT NULL, -- Delivery pay, at the workspace's rate
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a route of one of those plans

CREATE TABLE replay_notes (
    zone VARCHAR NOT NULL, -- Code of the station
    wave VARCHAR NOT NULL, -- The day
    kind VARCHAR NOT NULL, -- 'visiting order', or 'widened' and a limit
    note VARCHAR NOT NULL, -- The same as a sentence
    quick BOOLEAN NOT NULL -- Whether the study ran at its quick size
); -- One row is a limit that was widened to what was really done, or a visiting order that was assumed
