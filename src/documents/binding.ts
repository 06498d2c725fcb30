import { readFile } from '../formats/read.js';
import type { Leaf } from '../model/leaf.js';
import { DEFAULT_LIMITS } from '../model/limits.js';
import { type Address, formatPath, quote, SCHEME } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import { nest, treeToValue } from '../model/tree.js';
import { plainValue, stringValue, type Value } from '../model/value.js';
import type { Document, Short, World } from './document.js';
import { dottedAddress, type Placeholder, parseTemplate } from './template.js';

/** A leaf or a branch that exists. */
export interface Target {
  readonly document: Document;
  readonly key: string;
}

/** Text that stays, a value that needs no more work, or a target with the text that stays if it is unresolved. */
export type Bound = string | { readonly value: Value } | { readonly target: Target; readonly source: string };

/** A leaf's placeholders tied to what they name. It depends on which keys exist, never on their values. */
export interface Binding {
  readonly pieces: Bound[];
  readonly reads: Address[];
  readonly awaits: Address[];
  readonly variables: string[];
  readonly shorts: Short[];
  readonly findings: Finding[];
  isOpen: boolean;
}

export interface BindOptions {
  /**
   * For Spring. Its `sources` leave the placeholders for a config's own keys to the client. Its merged `files` apply
   * defaults, and take a backslash for an escape.
   */
  readonly spring?: 'sources' | 'files' | undefined;
  /** Whether a placeholder that names nothing is an error, since it once named something. */
  readonly isLost?: ((document: Document, short: Short, leaf: Leaf) => boolean) | undefined;
}

const DEEPEST_DEFAULT = 20;

export const errorAt = (leaf: Leaf, code: string, message: string): Finding => ({
  severity: 'ERROR',
  code,
  message: `${quote(leaf.key)} ${message}`,
  line: leaf.line,
  column: 1,
});

export function lostAt(leaf: Leaf, { key }: Short): Finding {
  const message = `has a placeholder for ${quote(key)}, which is gone. Put that key back, or change the placeholder, or run "mollydb accept" to serve it as text.`;
  return errorAt(leaf, 'LOST_REFERENCE', message);
}

export function bind(world: World, document: Document, leaf: Leaf, { spring, isLost }: BindOptions): Binding {
  const binding: Binding = {
    pieces: [],
    reads: [],
    awaits: [],
    variables: [],
    shorts: [],
    findings: [],
    isOpen: false,
  };

  function read(address: Address, home: Document | undefined, source: string, fallback?: string): Bound {
    binding.reads.push(home?.address(address.key) ?? address);
    if (home?.leaves.at(address.key)) return { target: { document: home, key: address.key }, source };
    return orElse(fallback, source, `reads ${formatPath(address)}, which does not exist. Add it`);
  }

  function orElse(fallback: string | undefined, source: string, why: string): Bound {
    if (fallback !== undefined) return { value: typeFallback(fallback) };
    binding.findings.push(errorAt(leaf, 'DANGLING_REFERENCE', `${why}, or give a fallback after a bar.`));
    return source;
  }

  /** Undefined when it names nothing. */
  function bindShort({ source, escaped }: Placeholder, key: string, hasDefault: boolean): Bound | undefined {
    if (key === leaf.key) return undefined;
    if (document.leaves.at(key)) {
      if (escaped) return source;
      binding.shorts.push({ source, key, state: 'local' });
      if (spring === 'sources') return source;
      const place = document.placeOf(key);
      if (place) binding.reads.push(place);
      return { target: { document, key }, source };
    }
    const address = dottedAddress(key);
    if (!address || !document.mayLookOutside(leaf, key)) return undefined;
    const home = world.document(address.storage, address.document);
    const exists = home?.leaves.at(address.key) !== undefined;
    const isOurs = home !== undefined && (!hasDefault || exists);
    if (isOurs && !escaped) {
      // One that dangles counts too, or its document could go next, and the text be served.
      binding.shorts.push({ source, key, state: 'dotted' });
      return read(address, home, source);
    }
    binding.awaits.push(address);
    return isOurs ? source : undefined;
  }

  function leave({ source, escaped, reference }: Placeholder, isQuoted: boolean): string {
    if (escaped) return `$${source}`;
    binding.isOpen ||= !isQuoted;
    if (reference.form !== 'short') return source;
    const short: Short = { source, key: reference.key, state: 'left' };
    const isError = isLost?.(document, short, leaf) ?? false;
    binding.shorts.push(isError ? { ...short, state: 'lost' } : short);
    if (isError) binding.findings.push(lostAt(leaf, short));
    return source;
  }

  function bindOurs({ source, escaped, reference }: Placeholder): Bound {
    if (escaped) return source;
    if (reference.form === 'path') {
      const { address, fallback } = reference;
      return read(address, world.document(address.storage, address.document), source, fallback);
    }
    if (reference.form === 'variable') {
      const { name, fallback } = reference;
      binding.variables.push(name);
      const text = world.variable(name);
      if (text !== undefined) return { value: stringValue(text) };
      return orElse(
        fallback,
        source,
        `reads the variable ${name}, which is not set or not allowed. Set it and pass --allow-env ${name}`,
      );
    }
    const message = `holds a reference that is not a document's path. Write \${${SCHEME}STORAGE/DOCUMENT?key=KEY}.`;
    binding.findings.push(errorAt(leaf, 'BAD_REFERENCE', message));
    return source;
  }

  function bindPieces(pieces: readonly (string | Placeholder)[], depth: number): void {
    for (const [i, piece] of pieces.entries()) {
      if (typeof piece === 'string') binding.pieces.push(piece);
      else if (piece.reference.form !== 'short' && piece.reference.form !== 'foreign')
        binding.pieces.push(bindOurs(piece));
      else bindShared(piece, pieces[i - 1], depth);
    }
  }

  /** A placeholder that other tools spell alike. */
  function bindShared(piece: Placeholder, previous: string | Placeholder | undefined, depth: number): void {
    const isQuoted = typeof previous === 'string' && previous.endsWith('\\') && !piece.escaped;
    if (isQuoted && spring === 'files') {
      binding.pieces.splice(-1, 1, previous.slice(0, -1), piece.source);
      return;
    }
    const short = piece.reference.form === 'short' ? piece.reference : undefined;
    const otherwise = short?.otherwise;
    const bound = short && bindShort(piece, short.key, otherwise !== undefined);
    if (bound !== undefined || spring !== 'files' || otherwise === undefined || piece.escaped)
      binding.pieces.push(bound ?? leave(piece, isQuoted));
    else if (otherwise.includes('${') && depth < DEEPEST_DEFAULT)
      bindPieces(parseTemplate(otherwise).pieces.map(unlessOurs), depth + 1);
    else binding.pieces.push(plainValue(otherwise).type === 'NULL' ? otherwise : { value: plainValue(otherwise) });
  }

  /** No writer's rights were checked for what stands in a default, so only the config's own keys are read there. */
  function unlessOurs(piece: string | Placeholder): string | Placeholder {
    if (typeof piece === 'string') return piece;
    const { reference, source } = piece;
    if (reference.form !== 'short') return source;
    const address = document.leaves.at(reference.key) ? undefined : dottedAddress(reference.key);
    return address && world.document(address.storage, address.document) ? source : piece;
  }

  const { pieces, colonFallback } = parseTemplate(leaf.text, leaf.literal === true ? [] : leaf.literal);
  bindPieces(pieces, 0);
  if (colonFallback) {
    const message =
      'has a word after a reference and a colon, which is read as its fallback. ' +
      'Write ${PATH|WORD} for a fallback, or ${PATH|FALLBACK}:WORD to keep the word as text.';
    binding.findings.push({ ...errorAt(leaf, 'AMBIGUOUS_FALLBACK', message), severity: 'WARNING' });
  }
  return binding;
}

/** As YAML types a value on one line: plain, quoted, or a list or map in brackets. */
function typeFallback(text: string): Value {
  if (!/^["'[{]/.test(text) || text.length > 4096) return plainValue(text);
  const result = readFile('fallback.yml', Buffer.from(text), DEFAULT_LIMITS);
  const leaves = 'reading' in result ? result.reading.parts[0]?.leaves : undefined;
  return leaves ? treeToValue(nest(leaves.map((leaf) => ({ place: leaf, value: leaf })))) : stringValue(text);
}
