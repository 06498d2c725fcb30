import type { Command } from 'commander';
import { isSwitchKey } from '../../../configs/rollout.js';
import { mergeKey } from '../../../formats/merge.js';
import { MollyError } from '../../../model/errors.js';
import { formatOf } from '../../../model/file-name.js';
import type { Leaf } from '../../../model/leaf.js';
import { formatPath, quote } from '../../../model/path.js';
import type { ValueType } from '../../../model/value.js';
import { warn } from '../../output.js';
import { askDocument, askKeptConfigs } from '../by-name.js';
import { keysOf, notFound } from '../missing.js';
import { ask } from '../remote-command.js';
import { documentOf } from '../targets.js';
import { apply, showWrite, type WriteFlags, type Written } from '../write.js';
import { findRollout } from './instances.js';
import {
  asMerged,
  checkArrived,
  isSealed,
  type LayerFile,
  leavesOf,
  movesOf,
  needsSpelling,
  readingOf,
  takesEffect,
  textWith,
} from './moves.js';

interface Layer extends Omit<LayerFile, 'text'> {
  /** Null unless the token may see all of it. */
  readonly text: string | null;
  readonly stale: boolean;
  readonly properties: readonly { readonly key: string; readonly raw: string; readonly type: ValueType }[];
}

const MOST_LAYERS_ASKED = 50;

async function readLayer(command: Command, storage: string, document: string): Promise<Layer> {
  const layer = await askDocument<Layer>(command, storage, document, 'file text stale properties { key raw type }');
  if (!layer) throw await notFound(command, { storage, document });
  if (layer.stale) throw new MollyError('INVALID_DOCUMENT', `${layer.file} is broken or out of reach. Mend it first.`);
  return layer;
}

function whole(layer: Layer): LayerFile {
  if (layer.text !== null) return { ...layer, text: layer.text };
  throw new MollyError('FORBIDDEN', `This needs a token that may see all of ${layer.file}, sensitive values too.`);
}

/** The roll-out's own values, as its file has them. A token that gets the text sees no `***`. */
function valuesOf(source: Layer): { leaves: Leaf[]; encrypted: Set<string> } {
  const served = new Map(source.properties.map((property) => [property.key, property]));
  const { parts, sections } = readingOf(whole(source));
  const known = parts[0]?.leaves.filter(({ key }) => served.has(key)) ?? [];
  if (parts.length > 1 || sections || known.length !== served.size)
    throw new MollyError(
      'BAD_INPUT',
      `${source.file} is not one plain part with no condition. Move its values by hand.`,
    );
  const own = known.filter((leaf) => !isSwitchKey(leaf));
  const leaves = own.map((leaf): Leaf => {
    const { raw: text = '', type = 'STRING' } = served.get(leaf.key) ?? {};
    return asMerged(isSealed(leaf) ? { ...leaf, text, type, literal: true } : leaf);
  });
  return { leaves, encrypted: new Set(own.filter(isSealed).map(({ key }) => mergeKey(key))) };
}

/** A roll-out is the strongest layer, and the one that takes its values may not be. */
async function warnOfOverrides(
  command: Command,
  storage: string,
  application: string | null,
  layer: string,
  leaves: readonly Leaf[],
): Promise<void> {
  type Found = { layers: string[]; rollouts: string[] };
  const configs = await askKeptConfigs<Found>(command, storage, application, 'layers rollouts');
  const holders = configs.filter(({ layers }) => layers.includes(layer));
  if (holders.length === 0) warn(`${quote(layer)} is a layer of none of the configs that the roll-out was for.`);
  const stronger = holders.flatMap(({ layers, rollouts }) =>
    layers.slice(layers.indexOf(layer) + 1).filter((name) => !rollouts.includes(name)),
  );
  const documents = [...new Set(stronger)];
  for (const document of documents.slice(0, MOST_LAYERS_ASKED)) {
    const keys = new Set((await keysOf(command, { storage, document }))?.map(mergeKey));
    const overridden = leaves.filter(({ key }) => keys.has(key)).map(({ key }) => quote(key));
    if (overridden.length > 0) warn(`${quote(document)} overrides ${overridden.join(', ')} of ${quote(layer)}.`);
  }
  if (documents.length > MOST_LAYERS_ASKED)
    warn(`${documents.length - MOST_LAYERS_ASKED} more layers may override these values.`);
}

export async function promote(target: string, into: string, flags: WriteFlags, command: Command): Promise<void> {
  const { storage, document } = documentOf(target);
  const { revision: ifRevision } = await ask<{ revision: number }>(command, '{ revision }');
  const { application, percent } = await findRollout(command, storage, document);
  const source = await readLayer(command, storage, document);
  const name = into.replace(/^mollydb:\/\//, '');
  const layer = await readLayer(
    command,
    storage,
    name.startsWith(`${storage}/`) ? name.slice(storage.length + 1) : name,
  );
  if (layer.file === source.file) throw new MollyError('BAD_INPUT', "A roll-out can't be promoted into itself.");
  const { leaves: all, encrypted } = valuesOf(source);
  if ((formatOf(source.file) === 'ENV') !== (formatOf(layer.file) === 'ENV'))
    throw new MollyError(
      'BAD_INPUT',
      "An .env file's keys are names of variables, so both files or neither must be one.",
    );
  const keys = layer.properties.map(({ key }) => mergeKey(key));
  const leaves = all.filter((leaf) => takesEffect(leaf, keys));
  const isEncrypted = ({ key }: Leaf): boolean => encrypted.has(key);
  const isPlain = (leaf: Leaf): boolean => !needsSpelling(leaf) && !isEncrypted(leaf) && !leaf.literal;
  const isTyped = ['YAML', 'JSON', 'TOML'].includes(formatOf(layer.file) ?? '');

  let edits: object[] = movesOf(leaves).map(({ key, value }) => ({
    set: { path: formatPath({ storage, document: layer.name, key }), value },
  }));
  if (!leaves.every(isPlain) || !isTyped) {
    let text: string;
    if (leavesOf(whole(layer)).some(isSealed)) text = await textAfter(command, edits, layer.file);
    else {
      text = textWith(whole(layer), leaves);
      if (leaves.some(needsSpelling)) edits = [{ putDocument: { storage, file: layer.file, text } }];
    }
    checkArrived(leaves, { ...layer, text }, isEncrypted, flags.force ?? false);
  }
  if (percent < 100) warn(`${quote(document)} has reached only ${percent}% of its instances.`);
  await warnOfOverrides(command, storage, application, layer.name, leaves);
  const message = flags.message ?? `Promote ${document} into ${layer.name}`;
  const move = [...edits, { deleteDocument: { storage, document } }];
  if (!flags.force) checkNoneIsHeld(await apply(command, move, { ifRevision, dryRun: true }));
  showWrite(await apply(command, move, { ...flags, ifRevision, message }), flags);
}

/** A held config would lose the roll-out and not gain the layer's values, so its instances would go back. */
function checkNoneIsHeld({ problems }: Written): void {
  const held = problems.filter(({ code, severity, config }) => code === 'HELD' || (severity === 'ERROR' && config));
  const path = held.find(({ code }) => code !== 'BAD_ROLLOUT')?.config;
  if (path)
    throw new MollyError(
      'INVALID_DOCUMENT',
      `Nothing was written, as ${path} would be held without these values. Mend it first, or add --force.`,
    );
}

/** Only the server can edit an encrypted file. */
async function textAfter(command: Command, edits: readonly object[], file: string): Promise<string> {
  const query =
    'mutation ($edits: [Edit!]!) { apply(edits: $edits, dryRun: true, force: true) { files { file after } } }';
  const { files } = (await ask<{ apply: { files: { file: string; after: string }[] } }>(command, query, { edits }))
    .apply;
  return files.find((one) => one.file === file)?.after ?? '';
}
