import { UNKNOWN } from '../../documents/schema.js';
import { parseTemplate } from '../../documents/template.js';
import type { StorageUpdate, Variables } from '../../model/state.js';

/** A stand-in for each variable that the files read with no fallback. One that always has a fallback gives that. */
export function assumedVariables(updates: Iterable<StorageUpdate>): Variables {
  const names = new Set<string>();
  const readings = new Set([...updates].flatMap(({ files }) => [...files.values()].map((file) => file?.reading)));
  for (const { leaves } of [...readings].flatMap((reading) => reading?.parts ?? [])) {
    for (const { text } of leaves) {
      for (const piece of text.includes('env:') ? parseTemplate(text).pieces : []) {
        if (typeof piece === 'object' && piece.reference.form === 'variable' && piece.reference.fallback === undefined)
          names.add(piece.reference.name);
      }
    }
  }
  return Object.fromEntries([...names].sort().map((name) => [name, `${UNKNOWN}<env:${name}>`]));
}

/** Text, or JSON, in which a stand-in reads as `<env:NAME>`. */
export const withStandIns = (text: string): string =>
  text.replaceAll(UNKNOWN, '').replaceAll(JSON.stringify(UNKNOWN).slice(1, -1), '');
