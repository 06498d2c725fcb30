import { readFile } from '../formats/read.js';
import type { Leaf } from '../model/leaf.js';
import { DEFAULT_LIMITS } from '../model/limits.js';
import { type Address, formatPath, quote, SCHEME } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import { nest, treeToValue } from '../model/tree.js';
import { plainValue, stringValue, type Value } from '../model/value.js';
import type { Document, World } from './document.js';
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
  readonly findings: Finding[];
}

export const errorAt = (leaf: Leaf, code: string, message: string): Finding => ({
  severity: 'ERROR',
  code,
  message: `${quote(leaf.key)} ${message}`,
  line: leaf.line,
  column: 1,
});

/** With `keepLocal`, placeholders for the document's own keys stay as they are. */
export function bind(world: World, document: Document, leaf: Leaf, keepLocal: boolean): Binding {
  const binding: Binding = { pieces: [], reads: [], awaits: [], variables: [], findings: [] };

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

  function bindShort({ source, escaped }: Placeholder, key: string, hasDefault: boolean): Bound {
    const untouched = escaped ? `$${source}` : source;
    if (key === leaf.key) return untouched;
    if (document.leaves.at(key)) {
      return escaped || keepLocal ? source : read(document.address(key), document, source);
    }
    const address = dottedAddress(key);
    if (!address) return untouched;
    const home = world.document(address.storage, address.document);
    const isOurs = home !== undefined && (!hasDefault || home.leaves.at(address.key) !== undefined);
    if (isOurs && !escaped) return read(address, home, source);
    binding.awaits.push(address);
    return isOurs ? source : untouched;
  }

  function bindPlaceholder(placeholder: Placeholder): Bound {
    const { source, escaped, reference } = placeholder;
    if (reference.form === 'short') return bindShort(placeholder, reference.key, reference.hasDefault);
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
    const message = `holds a reference that is not a path. Write \${${SCHEME}STORAGE/DOCUMENT?key=KEY}.`;
    binding.findings.push(errorAt(leaf, 'BAD_REFERENCE', message));
    return source;
  }

  const { pieces, colonFallback } = parseTemplate(leaf.text, leaf.literal === true ? [] : leaf.literal);
  for (const piece of pieces) binding.pieces.push(typeof piece === 'string' ? piece : bindPlaceholder(piece));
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
