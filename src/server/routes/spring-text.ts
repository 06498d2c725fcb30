import { Merged } from '../../configs/merged.js';
import type { Document, World } from '../../documents/document.js';
import { isTemplate } from '../../documents/leaves.js';
import { type Placeholder, parseTemplate } from '../../documents/template.js';
import type { Leaf } from '../../model/leaf.js';

const written = ({ escaped, source }: Placeholder): string => (escaped ? `$${source}` : source);

/** The placeholders that were written as such, in a leaf and in all that it reads. */
function placeholdersBehind(world: World, merged: Merged, start: Leaf): Set<string> {
  const found = new Set<string>();
  const homes = new Map<Leaf, Document>([[start, merged]]);
  for (const [leaf, home] of homes) {
    if (!isTemplate(leaf)) continue;
    for (const piece of parseTemplate(leaf.text, leaf.literal === true ? [] : leaf.literal).pieces)
      if (typeof piece !== 'string') found.add(written(piece));
    for (const { storage, document, key } of home.resolutions.get(leaf)?.reads ?? []) {
      const other = world.document(storage, document);
      if (other) for (const target of other.leaves.at(key) ?? []) homes.set(target, other);
    }
    if (home instanceof Merged) for (const feeder of home.feedersOf(leaf)) homes.set(feeder, home);
  }
  return found;
}

/**
 * Spells a leaf's value so that Spring takes the `${` that is text, as in a password, for no placeholder: its `$`
 * comes from a default. A backslash would do that only from Spring 6.2 on.
 */
export function protectText(world: World, merged: Merged, leaf: Leaf, text: string): string {
  const placeholders = placeholdersBehind(world, merged, leaf);
  let [done, plain] = ['', ''];
  const flush = (): void => {
    done += plain.replace(/(?<!\\)(\\*\$)\{/g, (_all, dollar: string) => `\${mollydb.dollar:${dollar}}{`);
    plain = '';
  };
  const { pieces } = parseTemplate(text);
  if (pieces.every((piece) => typeof piece === 'string')) return text;
  for (const piece of pieces) {
    if (typeof piece === 'string') plain += piece;
    else if (!placeholders.has(written(piece))) plain += written(piece);
    else {
      flush();
      done += written(piece);
    }
  }
  flush();
  return done;
}
