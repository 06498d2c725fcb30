import { isScalar, type ParsedNode } from 'yaml';
import { isWithin, type Leaf } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import type { Reading } from '../../model/reading.js';
import { isBranch } from '../../model/value.js';
import { Collector, tooMany } from '../collector.js';
import { Lines } from '../lines.js';
import { mergeLeaves } from '../merge.js';
import { type Flattening, flatten, scalarValue } from './flatten.js';
import { Nodes } from './nodes.js';
import { type ParsedPart, parseParts } from './parse.js';

const ON_PROFILE = 'spring.config.activate.on-profile';

/** A `---` part that holds something. Its leaves are its own, before any merging or numbering of parts. */
export interface Layer extends ParsedPart {
  readonly nodes: Nodes;
  readonly leaves: readonly Leaf[];
  readonly profile: string | undefined;
}

export interface YamlFile {
  readonly reading: Reading;
  readonly layers: readonly Layer[];
  readonly emptyParts: readonly ParsedPart[];
  /** Whether the layers read as the items of a list. */
  readonly listed: boolean;
}

function isEmptyPart(root: ParsedNode | null): boolean {
  return root === null || (isScalar(root) && scalarValue(root).type === 'NULL');
}

/** The Spring profile expression that a part names. A list of them is joined with commas. */
export function profileOf(leaves: readonly Leaf[]): string | undefined {
  const named = leaves.filter(({ key }) => isWithin(key, ON_PROFILE));
  const names = named.length > 0 ? named : leaves.filter(({ key }) => key === 'spring.profiles');
  const texts = names.filter((leaf) => !isBranch(leaf)).map(({ text }) => text.replace(/[\s\p{Cc}]+/gu, ' ').trim());
  return texts.filter(Boolean).join(',') || undefined;
}

export function readYaml(text: string, limits: Limits, keepSourceTokens = false): YamlFile {
  const lines = new Lines(text);
  const context: Flattening = { lines, limits, warnings: [] };
  const all = parseParts(text, lines, limits, keepSourceTokens);
  const parts = all.filter(({ root }) => !isEmptyPart(root));

  const byProfile = new Map<string | undefined, Leaf[][]>([[undefined, []]]);
  let count = 0;
  const layers = parts.map((part): Layer => {
    const nodes = new Nodes(part.root, text, lines, limits);
    const leaves = flatten(part.root, nodes, context).leaves();
    count += leaves.length;
    if (count > limits.properties) throw tooMany(limits, leaves[0]?.line ?? 1);
    const profile = parts.length > 1 ? profileOf(leaves) : undefined;
    const group = byProfile.get(profile) ?? [];
    group.push(leaves);
    byProfile.set(profile, group);
    return { ...part, nodes, leaves, profile };
  });

  const listed = layers.length > 1 && byProfile.size === 1;
  const documents = listed
    ? [{ profile: undefined, leaves: listLeaves(layers, context) }]
    : [...byProfile].map(([profile, group]) => ({ profile, leaves: mergeLeaves(group) }));
  const emptyParts = all.filter(({ root }) => isEmptyPart(root));
  return { reading: { parts: documents, warnings: context.warnings }, layers, emptyParts, listed };
}

/** The layers were flattened once to look for profiles, so their warnings are given already. */
function listLeaves(layers: readonly Layer[], context: Flattening): Leaf[] {
  const list = new Collector(context.limits, []);
  for (const [i, { root, nodes }] of layers.entries()) flatten(root, nodes, { ...context, warnings: [] }, list, [i]);
  return list.leaves();
}
