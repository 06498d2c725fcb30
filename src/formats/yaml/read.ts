import { isScalar, type ParsedNode } from 'yaml';
import type { Leaf } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import type { Reading } from '../../model/reading.js';
import { Collector, tooMany } from '../collector.js';
import { Lines } from '../lines.js';
import { mergeLeaves } from '../merge.js';
import { gather, sectionsOf } from '../sections.js';
import { type Flattening, flatten, scalarValue } from './flatten.js';
import { Nodes } from './nodes.js';
import { type ParsedPart, parseParts } from './parse.js';

/** A `---` part that holds something. Its leaves are its own, before any merging or numbering of parts. */
export interface Layer extends ParsedPart {
  readonly nodes: Nodes;
  readonly leaves: readonly Leaf[];
  readonly profile: string | undefined;
  readonly onPlatform: boolean;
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

export function readYaml(text: string, limits: Limits, keepSourceTokens = false): YamlFile {
  const lines = new Lines(text);
  const context: Flattening = { lines, limits, warnings: [] };
  const all = parseParts(text, lines, limits, keepSourceTokens);
  const parts = all.filter(({ root }) => !isEmptyPart(root));

  let count = 0;
  const flattened = parts.map((part) => {
    const nodes = new Nodes(part.root, text, lines, limits);
    const leaves = flatten(part.root, nodes, context).take();
    count += leaves.length;
    if (count > limits.properties) throw tooMany(limits, leaves[0]?.line ?? 1);
    return { ...part, nodes, leaves };
  });
  const sections = sectionsOf(flattened.map(({ leaves }) => leaves));
  const layers = flattened.map((layer, i) => ({
    ...layer,
    profile: sections[i]?.part,
    onPlatform: sections[i]?.onPlatform ?? false,
  }));

  const listed = layers.length > 1 && sections.every(({ part }) => part === undefined);
  const documents = listed
    ? gather(
        sections.map((section, i) => ({ ...section, prefix: `${i}.` })),
        () => listLeaves(layers, context),
      )
    : gather(sections, mergeLeaves);
  const emptyParts = all.filter(({ root }) => isEmptyPart(root));
  return { reading: { ...documents, warnings: context.warnings }, layers, emptyParts, listed };
}

/** The layers were flattened once to look for profiles, so their warnings are given already. */
function listLeaves(layers: readonly Layer[], context: Flattening): Leaf[] {
  const list = new Collector(context.limits, []);
  for (const [i, { root, nodes }] of layers.entries()) flatten(root, nodes, { ...context, warnings: [] }, list, [i]);
  return list.take();
}
