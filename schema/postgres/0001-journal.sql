-- The tables of ../sqlite/0001-journal.sql, which describes them, and one more.

CREATE TABLE mollydb_head (
  id BIGINT PRIMARY KEY CHECK (id = 1),
  revision BIGINT NOT NULL,
  sequence BIGINT NOT NULL,
  compacted BIGINT NOT NULL,
  variables TEXT NOT NULL
);
INSERT INTO mollydb_head VALUES (1, 0, 0, 0, '{}');

CREATE TABLE mollydb_storages (
  name TEXT PRIMARY KEY,
  state TEXT NOT NULL,
  intent TEXT
);

CREATE TABLE mollydb_files (
  storage TEXT NOT NULL,
  file TEXT NOT NULL,
  revision BIGINT NOT NULL,
  sequence BIGINT NOT NULL,
  hash TEXT,
  errors TEXT,
  reading TEXT,
  PRIMARY KEY (storage, file)
);
CREATE INDEX mollydb_files_by_sequence ON mollydb_files (sequence, storage, file);

CREATE TABLE mollydb_versions (
  storage TEXT NOT NULL,
  file TEXT NOT NULL,
  revision BIGINT NOT NULL,
  bytes BYTEA,
  PRIMARY KEY (storage, file, revision)
);

CREATE TABLE mollydb_revisions (
  number BIGINT PRIMARY KEY,
  time BIGINT NOT NULL,
  author TEXT,
  message TEXT
);

CREATE TABLE mollydb_changes (
  revision BIGINT NOT NULL,
  storage TEXT NOT NULL,
  document TEXT NOT NULL,
  folded TEXT NOT NULL,
  body TEXT NOT NULL,
  PRIMARY KEY (revision, storage, document)
);
CREATE INDEX mollydb_changes_by_document ON mollydb_changes (folded, storage, revision, document);

CREATE TABLE mollydb_hooks (
  id TEXT PRIMARY KEY,
  definition TEXT NOT NULL,
  cursor BIGINT NOT NULL,
  paused BIGINT NOT NULL,
  owed_current BIGINT NOT NULL
);

-- A mutation on its way from a follower to the leader, and then its reply. Both are JSON.
CREATE UNLOGGED TABLE mollydb_commands (
  id TEXT PRIMARY KEY,
  created TIMESTAMPTZ NOT NULL DEFAULT now(),
  body TEXT,
  reply TEXT
);
