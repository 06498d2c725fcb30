import type { Database } from '../../database/database.js';
import type { Document } from '../../documents/document.js';
import type { Change } from '../../model/change.js';
import { MollyError } from '../../model/errors.js';
import type { Leaf } from '../../model/leaf.js';
import { type Address, documentPath } from '../../model/path.js';
import { sameValue } from '../../model/value.js';
import { viewConfig } from './configs.js';
import { pastEntries, type SeenEntry } from './past.js';
import type { View } from './view.js';

export interface Side {
  readonly address: Address;
  readonly revision: number | undefined;
}

/** `key` is relative where two branches are compared, and `address` is then the whole key on the second side. */
export interface Difference extends Change {
  readonly address: Address;
}

function presentEntries(view: View, { storage, document: name, profiles, key }: Address): SeenEntry[] | undefined {
  const entriesOf = (document: Document, leaves: readonly Leaf[]): SeenEntry[] =>
    leaves.map((leaf) => ({ place: leaf, value: view.reveal(document.served(leaf)), real: document.served(leaf) }));
  if (profiles !== undefined) {
    const viewed = viewConfig(view, { storage, documents: [name], profiles: [profiles] });
    return viewed && entriesOf(viewed.merged, viewed.at(key));
  }
  const document = view.document(storage, name);
  return document && entriesOf(document, view.leaves(document, document.leaves.at(key) ?? []));
}

/** What turns one side into the other: deletions first, as in a revision. */
export async function compare(view: View, database: Database, from: Side, to: Side): Promise<Difference[]> {
  const isPast = from.revision !== undefined || to.revision !== undefined;
  async function read({ address, revision }: Side): Promise<Map<string, SeenEntry>> {
    const entries =
      revision === undefined
        ? presentEntries(view, address)
        : (await pastEntries(view, database, address, revision)).entries;
    if (!entries && !isPast)
      throw new MollyError(
        'NOT_FOUND',
        `There is no ${documentPath(address.storage, address.document, address.profiles)}.`,
      );
    const start = address.key === '' ? 0 : address.key.length + 1;
    return new Map(
      view.budget.look(entries?.length ?? 0) ? entries?.map((one) => [one.place.key.slice(start), one]) : [],
    );
  }
  const [before, after] = await Promise.all([read(from), read(to)]);
  const [a, b] = [from.address, to.address];
  // To say that a secret equals some other key would give it away.
  const isOneKey = a.storage === b.storage && a.document === b.document && a.key === b.key;
  const isSame = (was: SeenEntry, is: SeenEntry): boolean => {
    const hidden = [was, is].filter(({ value }) => value.sensitive && !view.rights.secrets).length;
    return (
      sameValue(was.real, is.real) &&
      was.real.resolved === is.real.resolved &&
      (hidden === 0 || (hidden === 2 && isOneKey))
    );
  };
  const gone = [...before.keys()].filter((key) => !after.has(key));
  return [...gone, ...after.keys()].flatMap((below) => {
    const [was, is] = [before.get(below), after.get(below)];
    if (was && is && isSame(was, is)) return [];
    const whole = [b.key, below].filter(Boolean).join('.');
    const key = a.key === b.key || below === '' ? whole : below;
    return [{ key, address: { ...b, key: whole }, before: was?.value, after: is?.value }];
  });
}
