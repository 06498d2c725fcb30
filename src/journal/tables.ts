import { customType, integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';

/** The column builders of one SQL dialect. Tables and queries are written once, against SQLite's types. */
export const SQLITE_KIT = {
  table: sqliteTable,
  text: (name: string) => text(name),
  integer: (name: string) => integer(name),
  bytes: (name: string) =>
    customType<{ data: Buffer; driverData: Uint8Array }>({ dataType: () => 'blob', fromDriver: Buffer.from })(name),
};

export type Kit = typeof SQLITE_KIT;

/** The migrations under schema/ make these tables, and describe them. Drizzle infers the type of the result. */
export function defineTables({ table, text, integer, bytes }: Kit) {
  const changes = () => ({
    revision: integer('revision').notNull(),
    storage: text('storage').notNull(),
    document: text('document').notNull(),
    folded: text('folded').notNull(),
    profiles: text('profiles'),
    marks: text('marks'),
    body: text('body').notNull(),
  });
  return {
    head: table('mollydb_journal', {
      id: integer('id').notNull(),
      revision: integer('revision').notNull(),
      sequence: integer('sequence').notNull(),
      compacted: integer('compacted').notNull(),
      variables: text('variables').notNull(),
      configsFrom: integer('configs_from').notNull(),
      epoch: text('epoch').notNull(),
      keyId: text('key_id').notNull(),
      trustedTime: integer('trusted_time').notNull(),
    }),
    keys: table('mollydb_keys', {
      id: text('id').notNull(),
      wrapped: text('wrapped').notNull(),
      recipients: text('recipients').notNull(),
      scrubbed: integer('scrubbed').notNull(),
    }),
    storages: table('mollydb_storages', {
      name: text('name').notNull(),
      state: text('state').notNull(),
      intent: text('intent'),
    }),
    files: table('mollydb_files', {
      storage: text('storage').notNull(),
      file: text('file').notNull(),
      revision: integer('revision').notNull(),
      sequence: integer('sequence').notNull(),
      hash: text('hash'),
      errors: text('errors'),
      reading: text('reading'),
      patches: integer('patches').notNull(),
    }),
    patches: table('mollydb_patches', {
      storage: text('storage').notNull(),
      file: text('file').notNull(),
      number: integer('number').notNull(),
      bytes: bytes('bytes').notNull(),
    }),
    versions: table('mollydb_versions', {
      storage: text('storage').notNull(),
      file: text('file').notNull(),
      revision: integer('revision').notNull(),
      bytes: bytes('bytes'),
      isDelta: integer('is_delta').notNull(),
    }),
    revisions: table('mollydb_revisions', {
      number: integer('number').notNull(),
      time: integer('time').notNull(),
      author: text('author'),
      message: text('message'),
    }),
    changes: table('mollydb_changes', changes()),
    configChanges: table('mollydb_config_changes', { ...changes(), number: integer('number').notNull() }),
    memories: table('mollydb_memories', {
      id: text('id').notNull(),
      revision: integer('revision').notNull(),
      sequence: integer('sequence').notNull(),
      body: text('body'),
    }),
    hooks: table('mollydb_hooks', {
      id: text('id').notNull(),
      definition: text('definition').notNull(),
      cursor: integer('cursor').notNull(),
      paused: integer('paused').notNull(),
      owedCurrent: integer('owed_current').notNull(),
      skipped: text('skipped'),
    }),
  };
}

export type Tables = ReturnType<typeof defineTables>;
export type TableName = keyof Tables;
export type Row<Name extends TableName> = Tables[Name]['$inferSelect'];

export const PRIMARY_KEYS: { readonly [Name in TableName]: readonly (keyof Row<Name> & string)[] } = {
  head: ['id'],
  keys: ['id'],
  storages: ['name'],
  files: ['storage', 'file'],
  patches: ['storage', 'file', 'number'],
  versions: ['storage', 'file', 'revision'],
  revisions: ['number'],
  changes: ['revision', 'storage', 'document'],
  configChanges: ['revision', 'number'],
  memories: ['id'],
  hooks: ['id'],
};

export const TABLE_NAMES = Object.keys(PRIMARY_KEYS) as TableName[];
