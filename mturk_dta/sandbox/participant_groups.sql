-- Format 2: Prolific's participant groups.

CREATE TABLE participant_groups (id TEXT PRIMARY KEY, name TEXT NOT NULL, workspace TEXT NOT NULL);

CREATE TABLE group_members (
    n INTEGER PRIMARY KEY, group_id TEXT NOT NULL, worker TEXT NOT NULL, added REAL NOT NULL,
    UNIQUE (group_id, worker)
)
