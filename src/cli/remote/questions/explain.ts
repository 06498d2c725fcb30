import type { Command } from 'commander';
import { parseTemplate } from '../../../documents/template.js';
import { isWithin } from '../../../model/leaf.js';
import { type Address, formatPath, parsePath } from '../../../model/path.js';
import { printable } from '../../../tools/printable.js';
import { paint } from '../../colour.js';
import { counted, show, warn } from '../../output.js';
import { keysOf, notFound } from '../missing.js';
import { askConfig, HEALTH, type Health, type ReaderFlags, readerAddress, warnOf } from '../reader.js';
import { ask, type JsonFlag } from '../remote-command.js';
import { shortPath } from '../targets.js';

interface Setting {
  readonly path: string;
  readonly file: string | null;
  readonly line: number | null;
  readonly raw: string;
}

interface Property extends Setting {
  readonly key: string;
  readonly value: string;
  readonly type: string;
  readonly resolved: boolean;
  readonly references: readonly string[];
  /** Strongest first. */
  readonly origins: readonly Setting[];
  readonly referencedBy?: readonly string[];
  readonly usedBy?: readonly string[];
}

interface Explanation extends Omit<Property, 'references'> {
  /** One that is only a path does not exist, or has been explained already. */
  readonly references: readonly (Explanation | { readonly path: string; readonly exists: boolean })[];
}

const MOST_KEYS = 50;
const FIELDS = 'path key value json raw type file line resolved references origins { path file line raw }';
const USES = 'referencedBy usedBy';

/** Follows references, reading each where its reader did: in the config, or in a document. */
class Explainer {
  readonly #command: Command;
  readonly #flags: ReaderFlags;

  constructor(command: Command, flags: ReaderFlags) {
    this.#command = command;
    this.#flags = flags;
  }

  async read(address: Address, more = ''): Promise<Property | null> {
    type Found = { property: Property | null };
    const fields = `{ ${FIELDS} ${more} }`;
    const query = `query ($path: String) { property(path: $path) ${fields} }`;
    const { property } = await (address.profiles === undefined
      ? ask<Found>(this.#command, query, { path: formatPath(address) })
      : askConfig<Found>(this.#command, address, this.#flags, `property(key: $key) ${fields}`));
    return property;
  }

  async explain(address: Address, property: Property, seen = new Map<string, boolean>()): Promise<Explanation> {
    seen.set(formatPath(address), true);
    const ownKeys = parseTemplate(property.raw).pieces.flatMap((piece) =>
      typeof piece === 'object' && piece.reference.form === 'short' ? piece.reference.key : [],
    );
    const references: Explanation['references'][number][] = [];
    for (const path of property.references) {
      const named = parsePath(path);
      const isOwn = named.storage === address.storage && ownKeys.some((key) => isWithin(named.key, key));
      const next = isOwn ? { ...address, key: named.key } : named;
      const exists = seen.get(formatPath(next));
      const found = exists === undefined && (await this.read(next));
      if (exists === undefined && !found) seen.set(formatPath(next), false);
      references.push(found ? await this.explain(next, found, seen) : { path, exists: exists ?? false });
    }
    return { ...property, references };
  }
}

function describe(explanation: Explanation, title: string, indent = ''): string[] {
  const { value, resolved, origins, references, referencedBy = [], usedBy = [] } = explanation;
  const line = (label: string, text: string): string =>
    `${indent}  ${paint('dim', label.padEnd(9))}  ${printable(text)}`;
  const settings = (origins.length > 0 ? origins : [explanation]).map(({ path, file, line: number, raw }, i) => {
    const place = file ? `${parsePath(path).storage}/${file}:${number ?? 1}` : shortPath(path);
    return line(i === 0 ? 'set in' : 'overrides', `${place}  ${raw}`);
  });
  return [
    `${title}${paint('bold', printable(`${indent ? shortPath(explanation.path) : explanation.key} = ${value}`))}${resolved ? '' : paint('red', '  (unresolved)')}`,
    ...settings,
    ...references.flatMap((reference) =>
      'exists' in reference
        ? line('reads', `${shortPath(reference.path)}, ${reference.exists ? 'as above' : 'which does not exist'}`)
        : describe(reference, line('reads', ''), `${indent}    `),
    ),
    ...referencedBy.map((path) => line('read by', shortPath(path))),
    ...usedBy.map((path) => line('used by', shortPath(path))),
  ];
}

export async function explain(
  target: string,
  key: string | undefined,
  flags: ReaderFlags & JsonFlag,
  command: Command,
): Promise<void> {
  const address = readerAddress(target, key, flags);
  if (address.profiles !== undefined) warnOf(address, await askConfig<Health>(command, address, flags, HEALTH));
  const explainer = new Explainer(command, flags);
  const whole = await explainer.read(address, USES);
  if (!whole) throw await notFound(command, address);
  const under = ['MAP', 'LIST'].includes(whole.type) ? await keysOf(command, address, flags) : [];
  const leaves = (under ?? []).filter((one) => one !== address.key && isWithin(one, address.key));
  const explanations = leaves.length === 0 ? [await explainer.explain(address, whole)] : [];
  for (const leaf of leaves.slice(0, MOST_KEYS)) {
    const property = await explainer.read({ ...address, key: leaf }, USES);
    if (property) explanations.push(await explainer.explain({ ...address, key: leaf }, property));
  }
  show(flags.json, explanations, () => explanations.map((one) => describe(one, '').join('\n')).join('\n\n'));
  if (leaves.length > MOST_KEYS)
    warn(`This leaves out ${counted(leaves.length - MOST_KEYS, 'key')}. Name a smaller branch.`);
}
