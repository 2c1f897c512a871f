-- Money is whole cents. Times are epoch seconds on the sandbox's clock.
-- `n` orders a list. `due` is when a row next changes unasked, and NULL when it never will.

CREATE TABLE clock (advance REAL NOT NULL);
INSERT INTO clock VALUES (0);

CREATE TABLE accounts (id TEXT PRIMARY KEY, balance INTEGER NOT NULL, held INTEGER NOT NULL);

-- MTurk

CREATE TABLE hit_types (
    id TEXT PRIMARY KEY, title TEXT NOT NULL, description TEXT NOT NULL, keywords TEXT,
    reward INTEGER NOT NULL, duration INTEGER NOT NULL, approval_delay INTEGER NOT NULL,
    requirements TEXT NOT NULL
);

CREATE TABLE hits (
    n INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, type_id TEXT NOT NULL, status TEXT NOT NULL,
    created REAL NOT NULL, expires REAL NOT NULL, due REAL, slots INTEGER NOT NULL,
    pending INTEGER NOT NULL DEFAULT 0, submitted INTEGER NOT NULL DEFAULT 0,
    completed INTEGER NOT NULL DEFAULT 0, held INTEGER NOT NULL DEFAULT 0,
    annotation TEXT, question TEXT NOT NULL
);
CREATE INDEX hits_by_status ON hits (status);
CREATE INDEX hits_by_type ON hits (status, type_id);
CREATE INDEX hits_listed ON hits (n) WHERE status != 'Disposed';
CREATE INDEX hits_due ON hits (status, due) WHERE due IS NOT NULL;

-- Besides the API's statuses: Accepted, and Free for an id that waits to be used again.
CREATE TABLE assignments (
    n INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, hit_id TEXT NOT NULL, worker TEXT,
    status TEXT NOT NULL, accepted REAL, submitted REAL, auto_approval REAL, reviewed REAL,
    due REAL, earned INTEGER NOT NULL DEFAULT 0, feedback TEXT, answer TEXT
);
CREATE INDEX assignments_by_hit ON assignments (hit_id);
CREATE UNIQUE INDEX assignments_once ON assignments (hit_id, worker);
CREATE INDEX assignments_by_worker ON assignments (worker, status, earned);
CREATE INDEX assignments_due ON assignments (status, due) WHERE due IS NOT NULL;

CREATE TABLE bonuses (
    n INTEGER PRIMARY KEY, assignment_id TEXT NOT NULL, hit_id TEXT NOT NULL,
    worker TEXT NOT NULL, amount INTEGER NOT NULL, reason TEXT NOT NULL, granted REAL NOT NULL
);
CREATE INDEX bonuses_by_assignment ON bonuses (assignment_id);
CREATE INDEX bonuses_by_hit ON bonuses (hit_id);
CREATE INDEX bonuses_by_worker ON bonuses (worker);

CREATE TABLE tokens (
    scope TEXT, token TEXT, used REAL NOT NULL, result TEXT NOT NULL, PRIMARY KEY (scope, token)
) WITHOUT ROWID;

CREATE TABLE qualification_types (
    n INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, name TEXT NOT NULL UNIQUE,
    description TEXT NOT NULL, keywords TEXT, status TEXT NOT NULL, created REAL NOT NULL,
    retry_delay INTEGER, auto_granted INTEGER NOT NULL, auto_value INTEGER NOT NULL
);

CREATE TABLE qualifications (
    n INTEGER PRIMARY KEY, type_id TEXT NOT NULL, worker TEXT NOT NULL, value INTEGER NOT NULL,
    status TEXT NOT NULL, granted REAL NOT NULL, UNIQUE (type_id, worker)
);
CREATE INDEX qualifications_by_status ON qualifications (type_id, status);

CREATE TABLE qualification_requests (
    n INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, type_id TEXT NOT NULL, worker TEXT NOT NULL,
    submitted REAL NOT NULL, open INTEGER NOT NULL, UNIQUE (type_id, worker)
);
CREATE INDEX qualification_requests_open ON qualification_requests (open);

CREATE TABLE profiles (
    worker TEXT PRIMARY KEY, country TEXT NOT NULL, subdivision TEXT NOT NULL,
    adult INTEGER NOT NULL, masters INTEGER NOT NULL
);

CREATE TABLE blocks (n INTEGER PRIMARY KEY, worker TEXT NOT NULL UNIQUE, reason TEXT NOT NULL);

CREATE TABLE messages (
    n INTEGER PRIMARY KEY, worker TEXT NOT NULL, subject TEXT NOT NULL, text TEXT NOT NULL
);
CREATE INDEX messages_by_worker ON messages (worker);

-- Prolific

-- `settings` is the study as the researcher sent it, in JSON.
CREATE TABLE studies (
    n INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, project TEXT NOT NULL, status TEXT NOT NULL,
    created REAL NOT NULL, published REAL, due REAL, places INTEGER NOT NULL,
    reward INTEGER NOT NULL, started INTEGER NOT NULL DEFAULT 0,
    active INTEGER NOT NULL DEFAULT 0, awaiting INTEGER NOT NULL DEFAULT 0,
    approved INTEGER NOT NULL DEFAULT 0, held INTEGER NOT NULL DEFAULT 0,
    bonuses INTEGER NOT NULL DEFAULT 0, bonus_fees INTEGER NOT NULL DEFAULT 0,
    settings TEXT NOT NULL
);
CREATE INDEX studies_by_status ON studies (status);
CREATE INDEX studies_by_project ON studies (project);
CREATE INDEX studies_due ON studies (status, due) WHERE due IS NOT NULL;

-- `position` counts from 1 within the study, so that any page is found without counting rows.
CREATE TABLE submissions (
    n INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, study_id TEXT NOT NULL,
    position INTEGER NOT NULL, worker TEXT NOT NULL, status TEXT NOT NULL,
    earlier_status TEXT NOT NULL, changed REAL NOT NULL, started REAL NOT NULL, completed REAL,
    due REAL, code TEXT, return_requested REAL, message TEXT, UNIQUE (study_id, position)
);
CREATE INDEX submissions_by_status ON submissions (study_id, status, position);
CREATE INDEX submissions_by_worker ON submissions (worker, study_id, status);
CREATE INDEX submissions_due ON submissions (status, due) WHERE due IS NOT NULL;

-- `payments` is a JSON list of [submission id, cents].
CREATE TABLE bonus_batches (id TEXT PRIMARY KEY, study_id TEXT NOT NULL, payments TEXT NOT NULL);

CREATE TABLE bonus_payments (
    n INTEGER PRIMARY KEY, submission_id TEXT NOT NULL, amount INTEGER NOT NULL, paid REAL NOT NULL
);
CREATE INDEX bonus_payments_by_submission ON bonus_payments (submission_id);
