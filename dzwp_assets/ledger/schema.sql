-- The ledger. A MOMENT is microseconds since 1970 in UTC. A JSON column holds rows of the types
-- in warehouse/sql/rows.py. Columns that the warehouse has too are described in its tables.sql.

-- A fact or a decision, in the order of arrival. Only `dzwp erase` ever changes one.
CREATE TABLE entries (
    entry INTEGER PRIMARY KEY,
    received_at MOMENT NOT NULL,
    key TEXT NOT NULL,
    kind TEXT NOT NULL,
    id TEXT,
    status TEXT NOT NULL,
    reason TEXT,
    file TEXT NOT NULL,
    sheet TEXT,
    "row" INTEGER,
    version TEXT,
    zone TEXT,
    wave TEXT,
    starts_at MOMENT,
    lat REAL,
    lng REAL,
    size REAL,
    pay REAL,
    service_minutes REAL,
    placed_at MOMENT,
    capacity REAL,
    signed_up_at MOMENT,
    bonus REAL,
    max_minutes REAL,
    earliest MOMENT,
    latest MOMENT,
    weight REAL,
    skills TEXT,
    max_weight REAL,
    available_from MOMENT,
    pinned_driver TEXT,
    available_until MOMENT,
    vehicle TEXT,
    max_stops INTEGER,
    cost_per_km REAL,
    profile TEXT,
    speed_kmh REAL,
    event TEXT,
    at MOMENT,
    driver_id TEXT,
    remark TEXT,
    tip REAL,
    target INTEGER,
    from_driver TEXT,
    budget REAL,
    author TEXT,
    erased BOOLEAN -- whether the cells that this bad row quoted have been erased
);
CREATE INDEX entries_by_key ON entries (key);
CREATE INDEX entries_by_version ON entries (version);
CREATE INDEX entries_by_file ON entries (file, starts_at) WHERE kind != 'event';
CREATE INDEX rejected_entries ON entries (file) WHERE status = 'rejected';
CREATE INDEX events_by_subject ON entries (id, starts_at) WHERE kind = 'event';
CREATE INDEX moves ON entries (id) WHERE event = 'move';
CREATE INDEX decisions_by_wave ON entries (starts_at) WHERE kind = 'decision';
CREATE TRIGGER entries_stay BEFORE DELETE ON entries
BEGIN SELECT raise(ABORT, 'entries are never deleted'); END;
CREATE TRIGGER entries_stay_as_they_are BEFORE UPDATE ON entries WHEN new.erased IS NOT 1
BEGIN SELECT raise(ABORT, 'entries are never changed'); END;

-- An order's current version, and the state that its attempts and events give it.
CREATE TABLE orders (
    order_id TEXT PRIMARY KEY,
    entry INTEGER NOT NULL REFERENCES entries,
    first_entry INTEGER NOT NULL,
    starts_at MOMENT, -- of the wave that it was placed for
    state TEXT NOT NULL,
    reason TEXT,
    zone TEXT,
    wave TEXT,
    wave_starts_at MOMENT, -- of the wave that the column before names
    driver_id TEXT,
    changed_too_late BOOLEAN NOT NULL,
    closed_at MOMENT -- when it was first delivered or cancelled
);
CREATE INDEX orders_by_state ON orders (state, starts_at);
CREATE INDEX orders_by_own_wave ON orders (starts_at);
CREATE INDEX orders_by_wave ON orders (wave_starts_at);
CREATE INDEX orders_by_arrival ON orders (first_entry);
CREATE INDEX orders_closed_off_route ON orders (closed_at) WHERE driver_id IS NULL;

-- A sign-up's current version, and the event by which its driver has dropped out.
CREATE TABLE sign_ups (
    starts_at MOMENT NOT NULL,
    driver_id TEXT NOT NULL,
    entry INTEGER NOT NULL REFERENCES entries,
    capacity REAL, -- null unless the version is accepted
    drop_out INTEGER REFERENCES entries,
    PRIMARY KEY (starts_at, driver_id)
) WITHOUT ROWID;
CREATE INDEX sign_ups_by_driver ON sign_ups (driver_id, starts_at);
CREATE INDEX sign_ups_by_capacity ON sign_ups (capacity);

-- An event that does not count as it stands.
CREATE TABLE event_notices (
    entry INTEGER PRIMARY KEY REFERENCES entries,
    id TEXT NOT NULL,
    starts_at MOMENT,
    problem TEXT NOT NULL,
    dismissed BOOLEAN NOT NULL DEFAULT 0
);
CREATE INDEX event_notices_by_subject ON event_notices (id);

-- A revision of a wave's plan, and its file. A simulated wave keeps only its current one.
CREATE TABLE plans (
    scenario TEXT NOT NULL,
    starts_at MOMENT NOT NULL,
    wave TEXT NOT NULL,
    file TEXT, -- null if it was damaged and given up
    inputs TEXT, -- a digest of what it was planned from; null once an event has changed a route
    issued_at MOMENT, -- null if no real driver goes out on it
    revision INTEGER NOT NULL,
    locks_at MOMENT, -- the wave's cutoff; null if that is its start
    is_current BOOLEAN NOT NULL,
    PRIMARY KEY (scenario, starts_at, revision)
);
CREATE UNIQUE INDEX current_plans ON plans (scenario, starts_at) WHERE is_current;

-- A stored file that is no plan: a study's tables, or the streets of a cell.
CREATE TABLE datasets (
    slot TEXT PRIMARY KEY,
    file TEXT NOT NULL,
    inputs TEXT
);

-- A zone in a wave of real drivers: its status, and the settings that it was planned with.
CREATE TABLE zone_waves (
    starts_at MOMENT NOT NULL,
    zone TEXT NOT NULL,
    terms JSON NOT NULL,
    PRIMARY KEY (starts_at, zone)
);

-- A driver in a zone-wave's queue, as its plan saw them.
CREATE TABLE queues (
    starts_at MOMENT NOT NULL,
    driver_id TEXT NOT NULL,
    zone TEXT NOT NULL,
    driver JSON NOT NULL,
    PRIMARY KEY (starts_at, driver_id)
);

-- An order that a wave had and did not send out. The order says why.
CREATE TABLE deferrals (
    order_id TEXT NOT NULL,
    starts_at MOMENT NOT NULL,
    wave TEXT NOT NULL,
    "order" JSON NOT NULL,
    PRIMARY KEY (order_id, starts_at)
);
CREATE INDEX deferrals_by_wave ON deferrals (starts_at);

-- One trip of a driver from the depot, with the terms on which it is paid. See routes.py.
CREATE TABLE routes (
    route INTEGER PRIMARY KEY AUTOINCREMENT,
    starts_at MOMENT NOT NULL,
    wave TEXT NOT NULL,
    zone TEXT NOT NULL,
    driver_id TEXT NOT NULL,
    since MOMENT NOT NULL,
    leaves_at MOMENT NOT NULL,
    terms JSON NOT NULL,
    driver JSON NOT NULL,
    plan INTEGER NOT NULL,
    balance REAL NOT NULL,
    itinerary JSON NOT NULL,
    first_itinerary JSON,
    legs JSON NOT NULL,
    pay REAL NOT NULL,
    bonus_pay REAL NOT NULL,
    adjusted_profit REAL NOT NULL,
    worked_minutes REAL,
    free_at MOMENT,
    back_at MOMENT,
    is_stale BOOLEAN NOT NULL,
    has_new_details BOOLEAN NOT NULL,
    hand_over JSON
);
CREATE INDEX routes_by_wave ON routes (starts_at);
CREATE INDEX routes_by_driver ON routes (driver_id, starts_at);
CREATE INDEX stale_routes ON routes (starts_at) WHERE is_stale;

-- An order on a route, with its outcome. See routes.py.
CREATE TABLE attempts (
    attempt INTEGER PRIMARY KEY AUTOINCREMENT,
    order_id TEXT NOT NULL,
    starts_at MOMENT NOT NULL,
    route INTEGER NOT NULL REFERENCES routes,
    place REAL NOT NULL,
    since MOMENT NOT NULL,
    "order" JSON NOT NULL,
    after_entry INTEGER NOT NULL,
    recalled_at MOMENT,
    recalled_for TEXT,
    outcome TEXT,
    at MOMENT,
    share REAL NOT NULL,
    tip REAL,
    reason TEXT,
    is_last BOOLEAN NOT NULL,
    has_events BOOLEAN NOT NULL,
    paid_route INTEGER NOT NULL REFERENCES routes,
    take_over TEXT,
    is_imported BOOLEAN NOT NULL DEFAULT 0
);
CREATE UNIQUE INDEX one_open_attempt ON attempts (order_id) WHERE outcome IS NULL;
CREATE INDEX attempts_by_order ON attempts (order_id);
CREATE INDEX attempts_by_wave ON attempts (starts_at);
CREATE INDEX attempts_by_route ON attempts (route);
CREATE INDEX attempts_by_paid_route ON attempts (paid_route);
CREATE INDEX attempts_to_take_over ON attempts (starts_at) WHERE take_over IS NOT NULL;

-- What a driver was told to drive in a wave. Rows are only ever added.
CREATE TABLE route_revisions (
    number INTEGER PRIMARY KEY,
    starts_at MOMENT NOT NULL,
    wave TEXT NOT NULL,
    zone TEXT NOT NULL,
    driver_id TEXT NOT NULL,
    revision INTEGER NOT NULL,
    issued_at MOMENT, -- null for a route of format 1, which kept no revisions
    change TEXT NOT NULL,
    leaves_at MOMENT,
    km REAL -- null for a revision of format 2 whose stops were not kept
);
CREATE INDEX route_revisions_by_wave ON route_revisions (starts_at);

CREATE TABLE revision_stops (
    number INTEGER NOT NULL REFERENCES route_revisions,
    stop INTEGER NOT NULL,
    order_id TEXT NOT NULL,
    lat REAL NOT NULL,
    lng REAL NOT NULL,
    begins_at MOMENT NOT NULL,
    PRIMARY KEY (number, stop)
) WITHOUT ROWID;
CREATE INDEX revision_stops_by_order ON revision_stops (order_id);

-- An amount that a driver is owed, or the reversal of one. Rows are only ever added. See pay.py.
CREATE TABLE pay_entries (
    number INTEGER PRIMARY KEY,
    booked_at MOMENT NOT NULL,
    day TEXT NOT NULL, -- of the statement
    is_late BOOLEAN NOT NULL, -- whether the day of the work was closed by then
    reverses INTEGER REFERENCES pay_entries,
    driver_id TEXT NOT NULL,
    starts_at MOMENT,
    wave TEXT,
    zone TEXT,
    item TEXT NOT NULL,
    basis TEXT NOT NULL,
    order_id TEXT,
    orders INTEGER NOT NULL,
    quantity REAL NOT NULL,
    rate REAL NOT NULL,
    amount INTEGER NOT NULL, -- in the currency's minor unit
    decimals INTEGER NOT NULL, -- of that unit
    currency TEXT,
    entry INTEGER REFERENCES entries, -- the decision behind an adjustment or a period's top-up
    reason TEXT -- how a top-up was worked out
);
CREATE INDEX pay_by_route ON pay_entries (starts_at, driver_id);
CREATE INDEX pay_by_day ON pay_entries (day);
CREATE TRIGGER pay_stays BEFORE DELETE ON pay_entries
BEGIN SELECT raise(ABORT, 'pay entries are never deleted'); END;
CREATE TRIGGER pay_stays_as_it_is BEFORE UPDATE ON pay_entries
BEGIN SELECT raise(ABORT, 'pay entries are never changed'); END;

-- An order's personal details, which `dzwp erase` removes.
CREATE TABLE customers (
    order_id TEXT NOT NULL,
    day TEXT NOT NULL,
    received_at MOMENT NOT NULL,
    address TEXT,
    name TEXT,
    phone TEXT,
    notes TEXT,
    erased BOOLEAN NOT NULL,
    PRIMARY KEY (order_id, day)
);
CREATE INDEX customers_by_day ON customers (day);

-- A driver's photo of a stop, which `dzwp erase` removes.
CREATE TABLE photos (
    entry INTEGER PRIMARY KEY REFERENCES entries, -- the event that it came with
    order_id TEXT NOT NULL,
    day TEXT NOT NULL,
    file TEXT NOT NULL
);
CREATE INDEX photos_by_order ON photos (order_id);

-- A key, a session or a link that lets someone into the service. See credentials.py.
CREATE TABLE credentials (
    digest TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    holder TEXT NOT NULL, -- a key's name, a driver's id or an order's
    token TEXT, -- kept only of a link, which has to be sent again
    created_at MOMENT NOT NULL,
    expires_at MOMENT NOT NULL,
    revoked_at MOMENT
) WITHOUT ROWID;
CREATE INDEX credentials_by_holder ON credentials (holder, kind);

-- The answer to a request that had an idempotency key.
CREATE TABLE requests (
    sender TEXT NOT NULL,
    key TEXT NOT NULL,
    digest TEXT NOT NULL, -- of what was asked
    answer JSON NOT NULL,
    received_at MOMENT NOT NULL,
    PRIMARY KEY (sender, key)
);
CREATE INDEX requests_by_age ON requests (received_at);

-- Where the platform's webhooks go. It has at most one row.
CREATE TABLE webhook (url TEXT NOT NULL, secret TEXT NOT NULL);

-- A webhook, added in the transaction that makes the change which it tells of. See outbox.py.
CREATE TABLE outbox (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL,
    type TEXT NOT NULL,
    subject TEXT NOT NULL, -- the id of the order or the driver
    day TEXT NOT NULL, -- of its wave
    data JSON NOT NULL,
    created_at MOMENT NOT NULL,
    due_at MOMENT, -- when it is tried next; null once it is sent or given up
    tries INTEGER NOT NULL DEFAULT 0,
    fault TEXT -- why the last try failed
);
CREATE INDEX outbox_by_subject ON outbox (subject);
CREATE INDEX due_webhooks ON outbox (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX failed_webhooks ON outbox (number) WHERE fault IS NOT NULL;

-- A file that lay in the inbox when that was last read.
CREATE TABLE inbox_files (
    file TEXT PRIMARY KEY,
    mark TEXT,
    starts_at MOMENT,
    counts JSON NOT NULL,
    faults JSON NOT NULL,
    has_details BOOLEAN,
    notes JSON NOT NULL,
    units JSON NOT NULL
);

-- The one row holds the latest time that a command has seen.
CREATE TABLE clock (latest MOMENT);
INSERT INTO clock VALUES (NULL);

-- A part of the warehouse. Triggers give it a new version when its rows change.
CREATE TABLE parts (
    slot TEXT PRIMARY KEY,
    version TEXT NOT NULL,
    reported TEXT -- of a wave, the version that Dagster has been told of
) WITHOUT ROWID;
