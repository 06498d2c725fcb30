import fs from 'node:fs';
import { type Copy, hiddenError, isHidden } from '../../client/copy.js';
import { type Endpoint, request } from '../../client/transport.js';
import { dottedAddress, type Placeholder, parseTemplate, type Template } from '../../documents/template.js';
import { decodeText } from '../../formats/encoding.js';
import { codeOf, MollyError } from '../../model/errors.js';
import { type Address, formatPath, quote } from '../../model/path.js';

export interface TemplateFile extends Template {
  readonly input: string;
  readonly output: string;
}

interface Outside {
  readonly value: string;
  readonly resolved: boolean;
  readonly sensitive: boolean;
}

export function readTemplate(flag: string): TemplateFile {
  // A drive letter's colon is not the one that parts the two.
  const [, input, output] = /^((?:[A-Za-z]:\\)?[^:]+):(.+)$/.exec(flag) ?? [];
  if (!input || !output) throw new MollyError('BAD_INPUT', `--template takes IN:OUT, not ${quote(flag)}.`);
  try {
    return { input, output, ...parseTemplate(decodeText(fs.readFileSync(input)).text) };
  } catch (error) {
    throw new MollyError('BAD_INPUT', `The template ${input} can't be read: ${codeOf(error) ?? 'it is not text'}.`);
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

/** Reads them in one query, so at one revision. */
export async function fetchOutside(
  endpoint: Endpoint,
  addresses: readonly Address[],
): Promise<Map<string, Outside | null>> {
  const paths = [...new Set(addresses.map(formatPath))];
  if (paths.length === 0) return new Map();
  const fields = paths.map((path, i) => `p${i}: property(path: ${JSON.stringify(path)}) { value resolved sensitive }`);
  const data = await request<Record<string, Outside | null>>(
    endpoint,
    `{ ${fields.join(' ')} }`,
    {},
    AbortSignal.timeout(10_000),
  );
  return new Map(paths.map((path, i) => [path, data[`p${i}`] ?? null]));
}

/** As in a document: a short reference that names nothing is another tool's, and stays. */
export function fill(
  { input, pieces }: TemplateFile,
  copy: Copy,
  outside: ReadonlyMap<string, Outside | null>,
  environment: NodeJS.ProcessEnv,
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
      return text ?? source;
    }
    if (escaped) return source;
    if (reference.form !== 'malformed') {
      const text =
        (reference.form === 'path' ? outsideValue(reference.address) : environment[reference.name]) ??
        reference.fallback;
      if (text !== undefined) return text;
    }
    throw new MollyError('INVALID_DOCUMENT', `${input} reads ${source}, which does not exist.`);
  }

  return pieces.map((piece) => (typeof piece === 'string' ? piece : valueFor(piece))).join('');
}
