import { parseJson } from '../../formats/json/parse.js';
import { Lines } from '../../formats/lines.js';
import { entriesIn } from '../../formats/nested/node.js';
import { DEFAULT_LIMITS } from '../../model/limits.js';
import { isBranch } from '../../model/value.js';
import { plainOf, printFloat } from '../cipher.js';
import { type Layout, type Slot, SopsError, type Store } from '../layout.js';

/** The file has been held to the server's limits already. */
const UNLIMITED = { ...DEFAULT_LIMITS, nesting: Number.POSITIVE_INFINITY, properties: Number.POSITIVE_INFINITY };

function unfitIn(text: string, isRepeated: boolean): SopsError | undefined {
  try {
    JSON.parse(text);
    if (!isRepeated && text.trimStart().startsWith('{')) return undefined;
  } catch {}
  return new SopsError('SOPS needs one JSON object, with no comment, trailing comma or repeated key.');
}

function layout(text: string): Layout {
  const slots: Slot[] = [];
  const metadata: Layout['metadata'][number][] = [];
  const repeats: Parameters<typeof parseJson>[3] = [];
  const top = parseJson(text, new Lines(text), UNLIMITED, repeats)?.node.entries ?? [];
  for (const { segments, node } of entriesIn(top)) {
    const { start, end, value } = node;
    if (isBranch(value) || value.type === 'NULL') continue;
    const isNumber = /[-\d]/.test(text[start] ?? '');
    const signed = isNumber ? printFloat(Number(text.slice(start, end))) : plainOf(value).text;
    const path = segments.filter((segment) => typeof segment === 'string');
    const slot = { start, end, value, signed, path, needsQuotes: true };
    if (segments[0] === 'sops') metadata.push({ ...slot, key: segments.slice(1).join('.') });
    else slots.push(slot);
  }
  const entries = top.map(({ start, node, segments }) => ({
    start,
    end: node.end,
    isMetadata: segments[0] === 'sops',
  }));
  return { slots, metadata, documents: [entries], comments: [], unfit: unfitIn(text, repeats.length > 0) };
}

export const json: Store = {
  layout,
  separator: ',\n  ',
  printMetadata: (age, fields) => JSON.stringify({ sops: { age, ...fields } }, null, 2).slice(4, -2),
};
