-- The changes of ../sqlite/0002-configs.sql, which describes them, and one more table.

ALTER TABLE mollydb_head RENAME TO mollydb_journal;
ALTER TABLE mollydb_journal ADD COLUMN configs_from BIGINT NOT NULL DEFAULT 0;
ALTER TABLE mollydb_journal ADD COLUMN epoch TEXT NOT NULL DEFAULT '';
ALTER TABLE mollydb_journal ADD COLUMN key_id TEXT NOT NULL DEFAULT '';
ALTER TABLE mollydb_journal ADD COLUMN trusted_time BIGINT NOT NULL DEFAULT 0;
UPDATE mollydb_journal SET trusted_time = coalesce((SELECT time FROM mollydb_revisions WHERE number = revision), 0);
UPDATE mollydb_journal SET configs_from = revision, epoch = CASE revision WHEN 0 THEN md5(random()::text || clock_timestamp()::text) ELSE '' END;

CREATE TABLE mollydb_keys (
  id TEXT PRIMARY KEY,
  wrapped TEXT NOT NULL,
  recipients TEXT NOT NULL,
  scrubbed BIGINT NOT NULL
);

ALTER TABLE mollydb_files ADD COLUMN patches BIGINT NOT NULL DEFAULT 0;
CREATE TABLE mollydb_patches (
  storage TEXT NOT NULL,
  file TEXT NOT NULL,
  number BIGINT NOT NULL,
  bytes BYTEA NOT NULL,
  PRIMARY KEY (storage, file, number)
);

ALTER TABLE mollydb_versions ADD COLUMN is_delta BIGINT NOT NULL DEFAULT 0;
CREATE INDEX mollydb_versions_by_revision ON mollydb_versions (revision);

ALTER TABLE mollydb_changes ADD COLUMN profiles TEXT;
ALTER TABLE mollydb_changes ADD COLUMN marks TEXT;

CREATE TABLE mollydb_config_changes (
  revision BIGINT NOT NULL,
  number BIGINT NOT NULL,
  storage TEXT NOT NULL,
  document TEXT NOT NULL,
  folded TEXT NOT NULL,
  profiles TEXT NOT NULL,
  marks TEXT,
  body TEXT NOT NULL,
  PRIMARY KEY (revision, number)
);
CREATE INDEX mollydb_config_changes_by_document ON mollydb_config_changes (folded, storage, revision, number);

CREATE TABLE mollydb_memories (
  id TEXT PRIMARY KEY,
  revision BIGINT NOT NULL,
  sequence BIGINT NOT NULL,
  body TEXT
);
CREATE INDEX mollydb_memories_by_sequence ON mollydb_memories (sequence, id);

ALTER TABLE mollydb_hooks ADD COLUMN skipped TEXT;

-- What the nodes tell each other of their instances. `body` is JSON.
CREATE UNLOGGED TABLE mollydb_board (
  id TEXT PRIMARY KEY,
  posted TIMESTAMPTZ NOT NULL DEFAULT now(),
  body TEXT NOT NULL
);
