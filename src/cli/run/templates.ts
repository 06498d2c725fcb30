import fs from 'node:fs';
import { type Copy, hiddenError, isHidden } from '../../client/copy.js';
import { dottedAddress, type Placeholder, parseTemplate, type Template } from '../../documents/template.js';
import { decodeText } from '../../formats/encoding.js';
import { codeOf, MollyError, sentenceOf } from '../../model/errors.js';
import { nearest } from '../../model/nearest.js';
import { type Address, formatPath, quote } from '../../model/path.js';
import { variableName } from '../../model/variable-name.js';
import type { Inherited } from './environment.js';
import type { OutsideProperties } from './outside.js';

export interface TemplateFile extends Template {
  readonly input: string;
  readonly output: string;
}

export function readTemplate(flag: string): TemplateFile {
  // A drive letter's colon is not the one that parts the two.
  const [, input, output] = /^((?:[A-Za-z]:\\)?[^:]+):(.+)$/.exec(flag) ?? [];
  if (!input || !output) throw new MollyError('BAD_INPUT', `--template takes IN:OUT, not ${quote(flag)}.`);
  try {
    return { input, output, ...parseTemplate(decodeText(fs.readFileSync(input)).text) };
  } catch (error) {
    throw new MollyError('BAD_INPUT', `The template ${input} can't be read: ${sentenceOf(codeOf(error) ?? error)}`);
  }
}

/** What the templates may read beyond the config. */
export function addressesIn(templates: readonly TemplateFile[], copy: Copy): Address[] {
  return templates
    .flatMap(({ pieces }) => pieces.filter((piece) => typeof piece === 'object'))
    .flatMap(({ reference }) => {
      if (reference.form === 'path') return [reference.address];
      return reference.form === 'short' && copy.get(reference.key) === undefined
        ? (dottedAddress(reference.key) ?? [])
        : [];
    });
}

/** A warning if a placeholder that names nothing looks like a slip for a key of the config. */
export function nearMiss(input: string, key: string, copy: Copy): string | undefined {
  const keys = [...copy.leaves.keys()];
  // A mere start of a key, such as nginx's `${server}` beside `server.port`, is no slip.
  const slips = nearest(key, keys).filter((other) => Math.abs(other.length - key.length) <= 3);
  const meant = keys.find((other) => variableName(other) === variableName(key)) ?? slips[0];
  return meant && `${input} keeps \${${key}} as it is, since there is no such key. Did you mean ${quote(meant)}?`;
}

/** As in a document: a short reference that names nothing is another tool's, and stays. `onLeft` is told of it. */
export function fill(
  { input, pieces }: TemplateFile,
  copy: Copy,
  outside: OutsideProperties,
  environment: Inherited,
  onLeft: (key: string) => void,
): string {
  function outsideValue(address: Address | undefined): string | undefined {
    const found = address && outside.get(formatPath(address));
    if (!address || !found) return undefined;
    if (isHidden(found)) throw hiddenError(address.key);
    if (!found.resolved)
      throw new MollyError('INVALID_DOCUMENT', `${input} reads ${formatPath(address)}, which is unresolved.`);
    return found.value;
  }

  function valueFor({ source, escaped, reference }: Placeholder): string {
    if (reference.form === 'short') {
      const text = copy.text(reference.key) ?? outsideValue(dottedAddress(reference.key));
      if (escaped) return text === undefined ? `$${source}` : source;
      if (text === undefined) onLeft(reference.key);
      return text ?? source;
    }
    if (reference.form === 'foreign') return escaped ? `$${source}` : source;
    if (escaped) return source;
    if (reference.form !== 'malformed') {
      const text =
        (reference.form === 'path' ? outsideValue(reference.address) : environment.get(reference.name)) ??
        reference.fallback;
      if (text !== undefined) return text;
    }
    throw new MollyError('INVALID_DOCUMENT', `${input} reads ${source}, which does not exist.`);
  }

  return pieces.map((piece) => (typeof piece === 'string' ? piece : valueFor(piece))).join('');
}
