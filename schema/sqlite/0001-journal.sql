-- One row. `sequence` rises with every commit, `revision` with every commit that changes a served file.
-- Revisions up to `compacted` have been forgotten. `variables` is JSON: what `env:` references may read.
CREATE TABLE mollydb_head (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  revision INTEGER NOT NULL,
  sequence INTEGER NOT NULL,
  compacted INTEGER NOT NULL,
  variables TEXT NOT NULL
);
INSERT INTO mollydb_head VALUES (1, 0, 0, 0, '{}');

-- `state` is JSON. `intent` is JSON while a write to several files is under way.
CREATE TABLE mollydb_storages (
  name TEXT PRIMARY KEY,
  state TEXT NOT NULL,
  intent TEXT
);

-- `reading` is the last good version, parsed, as JSON. `errors` is JSON, or null once the file is deleted.
CREATE TABLE mollydb_files (
  storage TEXT NOT NULL,
  file TEXT NOT NULL,
  revision INTEGER NOT NULL,
  sequence INTEGER NOT NULL,
  hash TEXT,
  errors TEXT,
  reading TEXT,
  PRIMARY KEY (storage, file)
);
CREATE INDEX mollydb_files_by_sequence ON mollydb_files (sequence, storage, file);

-- The bytes of each good version from `revision` on, or null for a deletion.
CREATE TABLE mollydb_versions (
  storage TEXT NOT NULL,
  file TEXT NOT NULL,
  revision INTEGER NOT NULL,
  bytes BLOB,
  PRIMARY KEY (storage, file, revision)
);

-- `time` is in milliseconds since 1970.
CREATE TABLE mollydb_revisions (
  number INTEGER PRIMARY KEY,
  time INTEGER NOT NULL,
  author TEXT,
  message TEXT
);

-- One document's changes in one revision, as JSON. `folded` is the document's name in lower case.
CREATE TABLE mollydb_changes (
  revision INTEGER NOT NULL,
  storage TEXT NOT NULL,
  document TEXT NOT NULL,
  folded TEXT NOT NULL,
  body TEXT NOT NULL,
  PRIMARY KEY (revision, storage, document)
);
CREATE INDEX mollydb_changes_by_document ON mollydb_changes (folded, storage, revision, document);

-- `definition` is JSON. Everything up to the revision `cursor` has been delivered.
CREATE TABLE mollydb_hooks (
  id TEXT PRIMARY KEY,
  definition TEXT NOT NULL,
  cursor INTEGER NOT NULL,
  paused INTEGER NOT NULL,
  owed_current INTEGER NOT NULL
);
