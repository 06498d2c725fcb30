// The state of each file, whose reading may be stored as an earlier one and deltas.
import { and, eq, gt, lte } from 'drizzle-orm';
import type { Finding } from '../model/problem.js';
import type { FileState } from '../model/state.js';
import { type Chains, SHORTEST_CHAINED } from './chains.js';
import { decodeReading, encodeReading } from './codec.js';
import { applyDeltas } from './delta.js';
import { type Engine, reading, type Statement } from './engine.js';
import { insertions, pages } from './rows.js';
import { openRow } from './sealing.js';
import type { Row, Tables } from './tables.js';
import { damaged } from './vault.js';

const FILES_A_PAGE = 100;

export function* fileStatements(
  engine: Engine,
  chains: Chains,
  storage: string,
  files: ReadonlyMap<string, FileState | null>,
  head: { readonly revision: number; readonly sequence: number },
): Generator<Statement> {
  const patches: Row<'patches'>[] = [];
  function* rows(): Generator<Tables['files']['$inferInsert']> {
    for (const [file, state] of files) {
      const row = {
        storage,
        file,
        revision: state?.revision ?? head.revision,
        sequence: head.sequence,
        hash: state?.hash ?? null,
        errors: state && JSON.stringify(state.errors),
      };
      const json = state?.reading ? encodeReading(state.reading) : null;
      const isChained = json !== null && json.length >= SHORTEST_CHAINED.reading;
      if (!isChained) chains.end('reading', storage, file);
      const link = isChained ? chains.extend('reading', storage, file, Buffer.from(json)) : undefined;
      if (link?.number) patches.push({ storage, file, ...link });
      yield link?.number ? { ...row, patches: link.number } : { ...row, patches: 0, reading: json };
    }
  }
  yield* insertions(engine, 'files', rows(), true);
  yield* insertions(engine, 'patches', patches, true);
}

/** The JSON of a file's reading, given its opened row. */
export async function readingOf({ db, tables: { patches }, vault }: Engine, row: Row<'files'>): Promise<string | null> {
  if (row.patches === 0) return row.reading;
  const { storage, file } = row;
  const found = await reading(
    db
      .select()
      .from(patches)
      .where(and(eq(patches.storage, storage), eq(patches.file, file), lte(patches.number, row.patches)))
      .orderBy(patches.number),
  );
  const deltas = found.map((patch) => openRow(vault, 'patches', patch).bytes);
  const text = deltas.length === row.patches && applyDeltas(Buffer.from(row.reading ?? ''), deltas);
  if (!text) throw damaged(['the reading of', storage, file]);
  return text.toString();
}

/** The files changed after a sequence, by storage. `engine.db` has to see one commit throughout. */
export async function readFiles(engine: Engine, after: number): Promise<Map<string, Map<string, FileState | null>>> {
  const found = new Map<string, Map<string, FileState | null>>();
  const from = gt(engine.tables.files.sequence, after);
  for await (const page of pages(engine, 'files', { by: ['sequence', 'storage', 'file'], from, size: FILES_A_PAGE })) {
    for (const stored of page) {
      const row = openRow(engine.vault, 'files', stored);
      const json = row.patches === 0 ? row.reading : await readingOf(engine, row);
      const state: FileState | null =
        row.errors === null
          ? null
          : {
              reading: json === null ? undefined : decodeReading(json),
              hash: row.hash ?? undefined,
              errors: JSON.parse(row.errors) as Finding[],
              revision: row.revision,
            };
      found.set(row.storage, (found.get(row.storage) ?? new Map<string, FileState | null>()).set(row.file, state));
    }
  }
  return found;
}
