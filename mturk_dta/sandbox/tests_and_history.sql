-- Format 3: qualification tests, and the history that a worker claims.

ALTER TABLE qualification_types ADD COLUMN test TEXT;
ALTER TABLE qualification_types ADD COLUMN answer_key TEXT;
ALTER TABLE qualification_types ADD COLUMN test_seconds INTEGER;
ALTER TABLE qualification_requests ADD COLUMN test TEXT;
ALTER TABLE qualification_requests ADD COLUMN answer TEXT;
ALTER TABLE profiles ADD COLUMN approved INTEGER NOT NULL DEFAULT 0;
ALTER TABLE profiles ADD COLUMN rejected INTEGER NOT NULL DEFAULT 0
