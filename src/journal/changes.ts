// How a revision's changes become rows.
import type { Change, DocumentChanges, Revision } from '../model/change.js';
import { branchesOf } from '../model/leaf.js';
import { encodeChanges, encodeSharers, type Sharer } from './codec.js';
import type { Engine, Statement } from './engine.js';
import { insertions } from './rows.js';
import type { Row } from './tables.js';
import type { Vault } from './vault.js';

/** A row with more changes is opened by every search that meets it: marking them would slow a large commit. */
const MOST_MARKED_CHANGES = 200;

/** The marks of the changed keys and of the branches that hold them. */
export function marksOf({ mark }: Vault, changes: readonly Change[]): string | null {
  if (!mark || changes.length > MOST_MARKED_CHANGES) return null;
  const keys = new Set(changes.flatMap(({ key }) => [key, ...branchesOf(key)]));
  keys.delete('');
  return [...keys].map(mark).join(' ');
}

/** A document, the configs of its name, or both, that share one array of changes. */
interface Alike extends Omit<DocumentChanges, keyof Sharer> {
  hasDocument: boolean;
  readonly configs: Sharer[];
}

function gather(documents: readonly DocumentChanges[]): Alike[] {
  const all: Alike[] = [];
  let ofName: Alike[] = [];
  for (const { storage, document, profiles, layers, changes } of documents) {
    if (ofName[0]?.document !== document || ofName[0].storage !== storage) ofName = [];
    let alike = ofName.find((other) => other.changes === changes);
    if (!alike) {
      alike = { storage, document, changes, hasDocument: false, configs: [] };
      ofName.push(alike);
      all.push(alike);
    }
    if (profiles === undefined) alike.hasDocument = true;
    else alike.configs.push({ profiles, layers });
  }
  return all;
}

export function* changeStatements(engine: Engine, { number: revision, documents }: Revision): Generator<Statement> {
  const all = gather(documents);
  const rowOf = ({ storage, document, configs, changes }: Alike): Row<'changes'> => ({
    revision,
    storage,
    document,
    folded: document.toLowerCase(),
    profiles: configs.length > 0 ? encodeSharers(configs) : null,
    marks: marksOf(engine.vault, changes),
    body: encodeChanges(changes),
  });
  function* documentRows(): Generator<Row<'changes'>> {
    for (const alike of all) if (alike.hasDocument) yield rowOf(alike);
  }
  function* configRows(): Generator<Row<'configChanges'>> {
    for (const [number, alike] of all.entries()) if (!alike.hasDocument) yield { ...rowOf(alike), number };
  }
  yield* insertions(engine, 'changes', documentRows());
  yield* insertions(engine, 'configChanges', configRows());
}
