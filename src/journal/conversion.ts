// Puts a whole journal under another data key: its first, or a new one.
import { randomBytes } from 'node:crypto';
import { marksOf } from './changes.js';
import { decodeChanges } from './codec.js';
import type { Engine, Lease, Statement, Store } from './engine.js';
import { readKey, type StoredKey, wrapKey } from './keys.js';
import { insertions, pages, updating } from './rows.js';
import { openRow, SEALED } from './sealing.js';
import { readHead } from './state.js';
import { type Row, TABLE_NAMES, type TableName } from './tables.js';
import { createVault, PLAIN, type Vault } from './vault.js';

const DATA_KEY_BYTES = 32;

/** It is one transaction, so a crash leaves the journal wholly under the old key or wholly under the new. */
export async function convert(from: Engine, lease: Lease, recipients: readonly string[]): Promise<void> {
  const dataKey = randomBytes(DATA_KEY_BYTES);
  const key = await wrapKey(dataKey, recipients);
  await readHead(from);
  await lease.write(resealing(from, { ...from, vault: createVault(dataKey) }, key));
}

async function* resealing(from: Engine, to: Engine, key: StoredKey): AsyncGenerator<Statement> {
  for (const name of TABLE_NAMES.filter((table) => SEALED[table].length > 0)) {
    for await (const page of pages(from, name)) {
      const rows = page.map((row) => marked(to.vault, name, openRow(from.vault, name, row)));
      yield* insertions(to, name, rows, true);
    }
  }
  yield updating(to, 'head', { id: 1, keyId: key.id });
  yield to.db.delete(to.tables.keys).toSQL();
  yield* insertions(to, 'keys', [key]);
}

function marked(vault: Vault, name: TableName, row: Row<TableName>): Row<TableName> {
  if (name !== 'changes' && name !== 'configChanges') return row;
  return { ...row, marks: marksOf(vault, decodeChanges((row as Row<typeof name>).body)) };
}

/** Clears the database's own files of what a conversion replaced. After a crash the next start does it. */
export async function finishConversion(store: Store, lease: Lease): Promise<void> {
  const key = await readKey(store);
  if (!key || key.scrubbed) return;
  await store.scrub();
  await lease.write([updating({ ...store, vault: PLAIN }, 'keys', { id: key.id, scrubbed: 1 })]);
}
