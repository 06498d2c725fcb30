-- In an encrypted journal every column of JSON, bytes, a hash, an author or a message is sealed: see src/journal/sealing.ts.

-- The new name stops a node of format 1 that still shares the database: it could only misread what follows.
ALTER TABLE mollydb_head RENAME TO mollydb_journal;
-- Configs have history after the revision `configs_from`.
ALTER TABLE mollydb_journal ADD COLUMN configs_from INTEGER NOT NULL DEFAULT 0;
-- Tells this line of revisions from any other that has the same numbers. Empty if it began in format 1.
ALTER TABLE mollydb_journal ADD COLUMN epoch TEXT NOT NULL DEFAULT '';
-- Names the data key. Empty in a plain journal.
ALTER TABLE mollydb_journal ADD COLUMN key_id TEXT NOT NULL DEFAULT '';
-- The time by which history has aged so far. It follows a clock that has jumped ahead only by degrees.
ALTER TABLE mollydb_journal ADD COLUMN trusted_time INTEGER NOT NULL DEFAULT 0;
UPDATE mollydb_journal SET trusted_time = coalesce((SELECT time FROM mollydb_revisions WHERE number = revision), 0);
UPDATE mollydb_journal SET configs_from = revision, epoch = CASE revision WHEN 0 THEN lower(hex(randomblob(16))) ELSE '' END;

-- The data key, as an age file in base64, and its recipients, joined with spaces.
-- `scrubbed` is 0 while the database's own files may still hold what was there before this key.
CREATE TABLE mollydb_keys (
  id TEXT PRIMARY KEY,
  wrapped TEXT NOT NULL,
  recipients TEXT NOT NULL,
  scrubbed INTEGER NOT NULL
);

-- A file's reading is its `reading` with the deltas numbered 1 to `patches` applied. Higher numbers are left over.
ALTER TABLE mollydb_files ADD COLUMN patches INTEGER NOT NULL DEFAULT 0;
CREATE TABLE mollydb_patches (
  storage TEXT NOT NULL,
  file TEXT NOT NULL,
  number INTEGER NOT NULL,
  bytes BLOB NOT NULL,
  PRIMARY KEY (storage, file, number)
);

-- With `is_delta`, `bytes` is a delta from the file's version before.
ALTER TABLE mollydb_versions ADD COLUMN is_delta INTEGER NOT NULL DEFAULT 0;
CREATE INDEX mollydb_versions_by_revision ON mollydb_versions (revision);

-- `profiles` is a JSON list: the environments in which the config of this name has the very same changes,
-- each with the names of its layers if it has others than its own document.
-- `marks` lets an encrypted row be searched by key. If it is null, the row has to be opened.
ALTER TABLE mollydb_changes ADD COLUMN profiles TEXT;
ALTER TABLE mollydb_changes ADD COLUMN marks TEXT;

-- The other changes of configs: one row for all the environments in which an application changes alike.
CREATE TABLE mollydb_config_changes (
  revision INTEGER NOT NULL,
  number INTEGER NOT NULL,
  storage TEXT NOT NULL,
  document TEXT NOT NULL,
  folded TEXT NOT NULL,
  profiles TEXT NOT NULL,
  marks TEXT,
  body TEXT NOT NULL,
  PRIMARY KEY (revision, number)
);
CREATE INDEX mollydb_config_changes_by_document ON mollydb_config_changes (folded, storage, revision, number);

-- What a document or a config keeps of its past. `id` and `body` are JSON, and `body` is null once it is removed.
CREATE TABLE mollydb_memories (
  id TEXT PRIMARY KEY,
  revision INTEGER NOT NULL,
  sequence INTEGER NOT NULL,
  body TEXT
);
CREATE INDEX mollydb_memories_by_sequence ON mollydb_memories (sequence, id);

-- JSON: the revisions that the receiver refused.
ALTER TABLE mollydb_hooks ADD COLUMN skipped TEXT;
