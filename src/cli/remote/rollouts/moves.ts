import { randomUUID } from 'node:crypto';
import { editFile } from '../../../formats/edit.js';
import { mergeKey } from '../../../formats/merge.js';
import { readFile } from '../../../formats/read.js';
import { MollyError } from '../../../model/errors.js';
import { formatOf } from '../../../model/file-name.js';
import { isWithin, type Leaf, SENSITIVE_TAG, segmentsOf } from '../../../model/leaf.js';
import { DEFAULT_LIMITS } from '../../../model/limits.js';
import { quote } from '../../../model/path.js';
import { describeFinding } from '../../../model/problem.js';
import type { Reading } from '../../../model/reading.js';
import { nest, treeToJson } from '../../../model/tree.js';
import { isBranch, type Json, stringValue, toJson, type Value } from '../../../model/value.js';
import { isCiphertext } from '../../../sops/cipher.js';

/** A document's file as the server has it. */
export interface LayerFile {
  readonly name: string;
  readonly file: string;
  readonly text: string;
}

/** One write that has the effect of an override. */
export interface Move {
  readonly key: string;
  readonly value: Json;
}

const profileOf = ({ name, file }: LayerFile): string | undefined =>
  /@([^@]*)$/.exec(name.slice(file.lastIndexOf('.')))?.[1];

export function readingOf({ file, text }: LayerFile): Reading {
  const result = readFile(file, Buffer.from(text), DEFAULT_LIMITS);
  if ('error' in result) throw new MollyError('INVALID_DOCUMENT', describeFinding(file, result.error));
  return result.reading;
}

export const leavesOf = (layer: LayerFile): readonly Leaf[] =>
  readingOf(layer).parts.find(({ profile }) => profile === profileOf(layer))?.leaves ?? [];

/** `a[0]` is `a.0`, as it is in a config. */
export const asMerged = (leaf: Leaf): Leaf =>
  mergeKey(leaf.key) === leaf.key ? leaf : { ...leaf, key: mergeKey(leaf.key), segments: undefined };

/** A null or an empty map overrides no weaker map. */
export const takesEffect = (leaf: Leaf, keys: readonly string[]): boolean =>
  !['NULL', 'MAP'].includes(leaf.type) ||
  listOf(leaf) !== leaf.key ||
  !keys.some((key) => key !== leaf.key && isWithin(key, leaf.key));

/** The key of the outermost list that a leaf is in, or else its own. */
function listOf(leaf: Leaf): string {
  const segments = segmentsOf(leaf);
  const index = segments.findIndex((segment) => typeof segment === 'number');
  return index === -1 ? leaf.key : segments.slice(0, index).join('.');
}

/** A list moves whole, as it overrides whole. */
export function movesOf(leaves: readonly Leaf[], written: (leaf: Leaf) => Value = (leaf) => leaf): Move[] {
  const groups = new Map<string, Leaf[]>();
  for (const leaf of leaves) groups.set(listOf(leaf), [...(groups.get(listOf(leaf)) ?? []), leaf]);
  return [...groups].map(([key, group]) => ({
    key,
    value: treeToJson(
      nest(
        group.map((leaf) => ({ place: leaf, value: written(leaf) })),
        key,
      ),
    ),
  }));
}

export const isSealed = ({ text }: Leaf): boolean => isCiphertext(text);

const tagOf = ({ tag, sensitive }: Leaf): string | undefined => tag ?? (sensitive ? SENSITIVE_TAG : undefined);
const isNumber = ({ type }: Leaf): boolean => type === 'INT' || type === 'FLOAT';

/** Whether a JSON value can't say all of it: it has a tag, or is a number such as 1.10. */
export const needsSpelling = (leaf: Leaf): boolean =>
  tagOf(leaf) !== undefined || (isNumber(leaf) && String(toJson(leaf)) !== leaf.text);

/** The layer's text with the leaves in it, spelled as they were. Each is set as a marker, which is then replaced. */
export function textWith(layer: LayerFile, leaves: readonly Leaf[]): string {
  const stem = `m${randomUUID().replaceAll('-', '')}x`;
  const spelled: Leaf[] = [];
  const isYaml = formatOf(layer.file) === 'YAML';
  const moves = movesOf(leaves, (leaf) =>
    needsSpelling(leaf) && (isYaml || isNumber(leaf)) ? stringValue(`${stem}${spelled.push(leaf) - 1}`) : leaf,
  );
  let bytes: Buffer = Buffer.from(layer.text);
  for (const move of moves) bytes = editFile(layer.file, bytes, { profile: profileOf(layer), ...move }, DEFAULT_LIMITS);
  const marker = new RegExp(`(![^\\s,]+ +)?(?:[|>][-+]?\\r?\\n\\s+)?(["']?)${stem}(\\d+)\\2`, 'g');
  return bytes.toString().replace(marker, (_whole, kept: string | undefined, _quote, index: string) => {
    const leaf = spelled[Number(index)] as Leaf;
    const tag = isYaml && tagOf(leaf);
    const text = isNumber(leaf) || isBranch(leaf) ? leaf.text : JSON.stringify(toJson(leaf));
    return `${tag ? `${tag} ` : (kept ?? '')}${text}`;
  });
}

/** Throws unless each leaf has arrived in the layer as it was. `force` lets only a type or a spelling go. */
export function checkArrived(
  leaves: readonly Leaf[],
  layer: LayerFile,
  isEncrypted: (leaf: Leaf) => boolean,
  force: boolean,
): void {
  const arrived = new Map(leavesOf(layer).map((leaf) => [mergeKey(leaf.key), leaf]));
  for (const leaf of leaves) {
    const found = arrived.get(leaf.key);
    const refuse = (why: string): never => {
      throw new MollyError('BAD_INPUT', `In ${layer.file}, ${quote(leaf.key)} would ${why}. Nothing was written.`);
    };
    if (found && isSealed(found) && (leaf.literal || !leaf.text.includes('${'))) continue;
    if (isEncrypted(leaf)) refuse('no longer be encrypted');
    if (leaf.sensitive && !found?.sensitive) refuse('no longer be sensitive');
    if (leaf.tag !== undefined && !leaf.sensitive && leaf.tag !== found?.tag) refuse(`lose its tag ${leaf.tag}`);
    const literalIn = (one: Leaf | undefined): string => (one?.text.includes('${') ? String(one.literal) : '');
    if (found && (literalIn(leaf) !== literalIn(found) || isSealed(found)))
      refuse('not have its ${…} read as it is now');
    if (!force && (found?.type !== leaf.type || found.text !== leaf.text))
      refuse('not keep its type or its spelling, which --force allows');
  }
}
