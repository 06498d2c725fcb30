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
  return {
    head: table('mollydb_head', {
      id: integer('id').notNull(),
      revision: integer('revision').notNull(),
      sequence: integer('sequence').notNull(),
      compacted: integer('compacted').notNull(),
      variables: text('variables').notNull(),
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
    }),
    versions: table('mollydb_versions', {
      storage: text('storage').notNull(),
      file: text('file').notNull(),
      revision: integer('revision').notNull(),
      bytes: bytes('bytes'),
    }),
    revisions: table('mollydb_revisions', {
      number: integer('number').notNull(),
      time: integer('time').notNull(),
      author: text('author'),
      message: text('message'),
    }),
    changes: table('mollydb_changes', {
      revision: integer('revision').notNull(),
      storage: text('storage').notNull(),
      document: text('document').notNull(),
      folded: text('folded').notNull(),
      body: text('body').notNull(),
    }),
    hooks: table('mollydb_hooks', {
      id: text('id').notNull(),
      definition: text('definition').notNull(),
      cursor: integer('cursor').notNull(),
      paused: integer('paused').notNull(),
      owedCurrent: integer('owed_current').notNull(),
    }),
  };
}

export type Tables = ReturnType<typeof defineTables>;
