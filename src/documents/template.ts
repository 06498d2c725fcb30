import { type Address, SCHEME, tryParsePath } from '../model/path.js';

export type Reference =
  | { readonly form: 'path'; readonly address: Address; readonly fallback: string | undefined }
  | { readonly form: 'variable'; readonly name: string; readonly fallback: string | undefined }
  /** Ours only if its target exists. What follows a colon is a default, which is another tool's to apply. */
  | { readonly form: 'short'; readonly key: string; readonly otherwise: string | undefined }
  | { readonly form: 'foreign' }
  | { readonly form: 'malformed' };

/** A `${…}` that may be a reference. `source` is its text without the `$` that escapes it. */
export interface Placeholder {
  readonly source: string;
  readonly escaped: boolean;
  readonly reference: Reference;
}

export interface Template {
  readonly pieces: readonly (string | Placeholder)[];
  /** Whether it spells its fallback as mollyDB did: `${mollydb://…}:WORD`. */
  readonly colonFallback: boolean;
}

const COLON_FALLBACK = /^:\p{L}[\p{L}\p{N}_-]*$/u;
const VARIABLE = /^env:\s*([A-Za-z_]\w*)$/;

/** The `${` at the `literal` offsets are text. */
export function parseTemplate(text: string, literal: readonly number[] = []): Template {
  const closers = matchBraces(text);
  const pieces: (string | Placeholder)[] = [];
  const texts = new Set(literal);
  let taken = 0;
  for (let start = text.indexOf('${'); start !== -1; ) {
    const end = texts.has(start) ? undefined : closers.get(start + 1);
    const reference = end === undefined ? undefined : parseReference(text.slice(start + 2, end));
    if (end !== undefined && reference) {
      const escaped = start > taken && text[start - 1] === '$' && !texts.has(start - 1);
      const before = text.slice(taken, escaped ? start - 1 : start);
      if (before) pieces.push(before);
      pieces.push({ source: text.slice(start, end + 1), escaped, reference });
      taken = end + 1;
    }
    // What is nested in another tool's placeholder is its own.
    start = text.indexOf('${', end ?? start + 2);
  }
  if (taken < text.length) pieces.push(text.slice(taken));
  return withColonFallback(pieces, text) ?? { pieces, colonFallback: false };
}

function withColonFallback(pieces: readonly (string | Placeholder)[], source: string): Template | undefined {
  const [first, rest] = pieces;
  if (pieces.length !== 2 || typeof first !== 'object' || typeof rest !== 'string' || first.escaped) return undefined;
  const { reference } = first;
  if (reference.form !== 'path' || reference.fallback !== undefined || !COLON_FALLBACK.test(rest)) return undefined;
  return {
    pieces: [{ source, escaped: false, reference: { ...reference, fallback: rest.slice(1) } }],
    colonFallback: true,
  };
}

/** The offset of each `{` that is closed, to that of its `}`. */
function matchBraces(text: string): Map<number, number> {
  const closers = new Map<number, number>();
  const open: number[] = [];
  for (const { 0: brace, index } of text.matchAll(/[{}]/g)) {
    if (brace === '{') open.push(index);
    else if (open.length > 0) closers.set(open.pop() ?? 0, index);
  }
  return closers;
}

function parseReference(inside: string): Reference {
  const bar = inside.indexOf('|');
  const target = (bar === -1 ? inside : inside.slice(0, bar)).trim();
  const fallback = bar === -1 ? undefined : inside.slice(bar + 1).trim();
  if (target.startsWith(SCHEME)) {
    const address = tryParsePath(target);
    return address && address.profiles === undefined ? { form: 'path', address, fallback } : { form: 'malformed' };
  }
  const name = VARIABLE.exec(target)?.[1];
  if (name) return { form: 'variable', name, fallback };
  const colon = inside.indexOf(':');
  const key = (colon === -1 ? inside : inside.slice(0, colon)).trim();
  // `${AWS::Region}`, `${NAME:-word}` and `${NAME:?message}` belong to CloudFormation and to shells.
  if (key === '' || /[{}$|]/.test(key) || (colon !== -1 && /^:(?:[:?+=]|-(?!\d))/.test(inside.slice(colon)))) {
    return { form: 'foreign' };
  }
  return { form: 'short', key, otherwise: colon === -1 ? undefined : inside.slice(colon + 1) };
}

/** `storage.document.key`, the second meaning of a short reference. */
export function dottedAddress(key: string): Address | undefined {
  const [storage, document, ...rest] = key.split('.');
  return storage && document && rest.length > 0 ? { storage, document, key: rest.join('.') } : undefined;
}
