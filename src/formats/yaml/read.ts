import type { Leaf } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import type { Reading } from '../../model/reading.js';
import { Collector, tooMany } from '../collector.js';
import { Lines } from '../lines.js';
import { mergeLeaves } from '../merge.js';
import { gather, sectionsOf } from '../sections.js';
import { parseOrdinary } from './events.js';
import { type Flattening, flatten, scalarValue } from './flatten.js';
import { Nodes } from './nodes.js';
import { checkCount, type ParsedPart, parseParts } from './parse.js';
import { isScalar, type ParsedNode, type Rooted } from './syntax.js';

/** A `---` part that holds something. Its leaves are its own, before any merging or numbering of parts. */
export interface Layer extends Rooted {
  readonly nodes: Nodes;
  readonly leaves: readonly Leaf[];
  readonly profile: string | undefined;
  readonly onPlatform: boolean;
}

export interface YamlFile<P extends Rooted = ParsedPart> {
  readonly reading: Reading;
  readonly layers: readonly (P & Layer)[];
  readonly emptyParts: readonly P[];
  /** Whether the layers read as the items of a list. */
  readonly listed: boolean;
}

function isEmptyPart(root: ParsedNode | null): boolean {
  return root === null || (isScalar(root) && scalarValue(root).type === 'NULL');
}

export function readYaml(text: string, limits: Limits): YamlFile<Rooted> {
  const lines = new Lines(text);
  checkCount(text, lines, limits);
  return assemble(parseOrdinary(text, limits) ?? parseParts(text, lines, limits, false), text, lines, limits);
}

/** The same with every token, of a text that has been read before. */
export function readWithTokens(text: string, limits: Limits): YamlFile {
  const lines = new Lines(text);
  return assemble(parseParts(text, lines, limits, true), text, lines, limits);
}

function assemble<P extends Rooted>(all: readonly P[], text: string, lines: Lines, limits: Limits): YamlFile<P> {
  const context: Flattening = { lines, limits, warnings: [] };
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
