import type { Place } from './leaf.js';
import type { Value } from './value.js';

/** A property's value as it is served. */
export interface Served extends Value {
  /** The text before references were resolved. */
  readonly raw: string;
  readonly resolved: boolean;
  readonly sensitive: boolean;
}

export interface Change extends Place {
  readonly before: Served | undefined;
  readonly after: Served | undefined;
}

/** The changes of a document or a config. Those of one application that are alike share one `changes` array. */
export interface DocumentChanges {
  readonly storage: string;
  readonly document: string;
  /** Only a config has them, joined with commas. */
  readonly profiles?: string | undefined;
  /** A config's layers before and after, unless that is its own document alone. They decide who may see it. */
  readonly layers?: readonly string[] | undefined;
  readonly changes: readonly Change[];
}

/** Its documents are in the order of `compareDocuments`. */
export interface Revision {
  readonly number: number;
  readonly time: number;
  readonly author: string | undefined;
  readonly message: string | undefined;
  readonly documents: readonly DocumentChanges[];
}

export type ChangeKind = 'CREATED' | 'UPDATED' | 'DELETED';

export function kindOf({ before, after }: Change): ChangeKind {
  if (!after) return 'DELETED';
  return before ? 'UPDATED' : 'CREATED';
}

export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

export function compareDocuments(a: DocumentChanges, b: DocumentChanges): number {
  return (
    compareText(a.storage, b.storage) ||
    compareText(a.document, b.document) ||
    compareText(a.profiles ?? '', b.profiles ?? '')
  );
}

/** The revision with only the changes that `keep` answers for each document, or nothing if none is left. */
export function narrow(
  revision: Revision,
  keep: (document: DocumentChanges) => readonly Change[],
): Revision | undefined {
  const documents: DocumentChanges[] = [];
  for (const document of revision.documents) {
    const changes = keep(document);
    if (changes.length > 0) documents.push({ ...document, changes });
  }
  return documents.length > 0 ? { ...revision, documents } : undefined;
}
