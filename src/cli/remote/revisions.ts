import { printable } from '../../tools/printable.js';
import { paint, type Style } from '../colour.js';
import type { ValueChange } from '../output.js';

export interface Change extends ValueChange {
  readonly kind: 'CREATED' | 'UPDATED' | 'DELETED';
  readonly path: string;
  readonly key: string;
}

export interface Revision {
  readonly number: number;
  readonly time?: string;
  readonly author?: string | null;
  readonly message?: string | null;
  readonly changes: readonly Change[];
}

export const CHANGE_FIELDS = 'kind path key value json previous resolved';
export const REVISION_FIELDS = `time author message changes { ${CHANGE_FIELDS} }`;

const STYLES: Readonly<Record<Change['kind'], Style>> = { CREATED: 'green', UPDATED: 'yellow', DELETED: 'red' };

export function describeChange({ kind, path, value, previous }: Change): string {
  const values = [previous, value].filter((text) => text !== null).join(' → ');
  return `  ${paint(STYLES[kind], kind.toLowerCase())}  ${printable(`${path}  ${values}`)}`;
}

export function describeRevision({ number, time, author, message, changes }: Revision): string {
  const head = [`revision ${number}`, time, author, message].filter(Boolean).join('  ');
  return [paint('bold', printable(head)), ...changes.map(describeChange)].join('\n');
}
