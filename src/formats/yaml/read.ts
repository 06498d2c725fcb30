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
import { parseParts } from './parse.js';

const ON_PROFILE = 'spring.config.activate.on-profile';

export function isEmptyPart(root: ParsedNode | null): boolean {
  return root === null || (isScalar(root) && scalarValue(root).type === 'NULL');
}

/** The Spring profile expression that a part names. A list of them is joined with commas. */
export function profileOf(leaves: readonly Leaf[]): string | undefined {
  const named = leaves.filter(({ key }) => isWithin(key, ON_PROFILE));
  const names = named.length > 0 ? named : leaves.filter(({ key }) => key === 'spring.profiles');
  const texts = names.filter((leaf) => !isBranch(leaf)).map(({ text }) => text.replace(/[\s\p{Cc}]+/gu, ' ').trim());
  return texts.filter(Boolean).join(',') || undefined;
}

export function readYaml(text: string, limits: Limits): Reading {
  const lines = new Lines(text);
  const context: Flattening = { lines, limits, warnings: [] };
  const parts = parseParts(text, lines, limits)
    .map(({ contents }) => contents)
    .filter((root) => !isEmptyPart(root))
    .map((root) => ({ root, nodes: new Nodes(root, text, lines, limits) }));

  const byProfile = new Map<string | undefined, Leaf[][]>([[undefined, []]]);
  let count = 0;
  for (const { root, nodes } of parts) {
    const leaves = flatten(root, nodes, context).leaves();
    count += leaves.length;
    if (count > limits.properties) throw tooMany(limits, leaves[0]?.line ?? 1);
    const profile = parts.length > 1 ? profileOf(leaves) : undefined;
    const group = byProfile.get(profile) ?? [];
    group.push(leaves);
    byProfile.set(profile, group);
  }
  if (parts.length < 2 || byProfile.size > 1) {
    const documents = [...byProfile].map(([profile, layers]) => ({ profile, leaves: mergeLeaves(layers) }));
    return { parts: documents, warnings: context.warnings };
  }

  // The parts were flattened above only to look for profiles, and their warnings are given already.
  const list = new Collector(limits, []);
  for (const [i, { root, nodes }] of parts.entries()) flatten(root, nodes, { ...context, warnings: [] }, list, [i]);
  return { parts: [{ profile: undefined, leaves: list.leaves() }], warnings: context.warnings };
}
