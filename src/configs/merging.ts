import { type BindOptions, errorAt } from '../documents/binding.js';
import type { Short, World } from '../documents/document.js';
import { Leaves } from '../documents/leaves.js';
import { Overexpanded, Resolver } from '../documents/resolver.js';
import { type Schema, validate } from '../documents/schema.js';
import { isConditionKey } from '../formats/sections.js';
import { formatOf } from '../model/file-name.js';
import type { Matcher } from '../model/glob.js';
import { type Leaf, sameLeaf } from '../model/leaf.js';
import type { Limits } from '../model/limits.js';
import { isError, type Problem } from '../model/problem.js';
import { variableName } from '../model/variable-name.js';
import { runAtOnce, type Work } from '../tools/slices.js';
import type { Layer } from './layers.js';
import { Merged, type Placed } from './merged.js';
import { isEnvLayer, overlay, staysAsItIs, veiledKeys } from './overlay.js';

/** All that a merge needs besides its layers. */
export interface Terms {
  readonly storage: string;
  readonly name: string;
  readonly hides: Matcher | undefined;
  readonly schema: Schema | undefined;
  readonly isStrict: boolean;
  /** A layer is missing, so any value may be one that it would override. */
  readonly isIncomplete: boolean;
  /** More keys that are sensitive. */
  readonly veiled?: ReadonlySet<string> | undefined;
  /** Placeholders that must resolve, besides those that their own documents miss. */
  readonly expected?: ReadonlySet<string> | undefined;
}

export interface Surroundings extends World {
  readonly limits: Limits;
}

const NO_KEYS: ReadonlySet<string> = new Set();
const UNTYPED = ['PROPERTIES', 'INI', 'ENV'];

/** Merges layers, resolves their references against the result, and judges it. */
export function* merge(layers: readonly Layer[], terms: Terms, world: Surroundings): Work<Merged> {
  const { storage, name, hides } = terms;
  const applied = layers.filter(({ onPlatform }) => !onPlatform);
  const [only] = layers;
  const source = { storage, name, hides, layers, profile: undefined, file: applied.at(-1)?.document.file ?? '' };
  const isPlain = layers.length === 1 && !only?.onPlatform && !terms.veiled && !terms.expected;
  let merged: Merged;
  if (only && isPlain && only.leaves === only.document.leaves && staysAsItIs(only)) {
    merged = new Merged({ ...source, leaves: only.leaves, veiled: NO_KEYS }, only.document);
  } else {
    const winners = yield* overlay(applied);
    const veiled = veiledKeys(layers, winners);
    for (const key of terms.veiled ?? []) veiled.add(key);
    merged = new Merged({ ...source, leaves: new Leaves(winners), veiled: veiled.size > 0 ? veiled : NO_KEYS });
    try {
      yield* resolveAll(merged, merged.leaves.templates, world, { isLost: lostIn(merged, terms) });
    } catch (error) {
      if (!(error instanceof Overexpanded)) throw error;
      merged = new Merged({ ...merged, leaves: new Leaves([]) });
      merged.problems = [
        merged.problemAt(undefined, { severity: 'ERROR', code: 'LIMIT_EXCEEDED', message: error.message }),
      ];
      return merged;
    }
  }
  const problems = [...unresolvedIn(merged, terms), ...violationsIn(merged, terms), ...clearOverridesIn(merged)];
  if (problems.length > 0) merged.problems = problems;
  const left = problems.flatMap(({ code, key = '' }) => (code === 'PLACEHOLDER_LEFT' && merged.leaves.get(key)) || []);
  if (terms.isIncomplete || left.length > 0) merged.withheld = new Set(terms.isIncomplete ? merged.leaves.all : left);
  return merged;
}

function* resolveAll(
  merged: Merged,
  templates: readonly Leaf[],
  world: Surroundings,
  options: BindOptions,
): Work<void> {
  const resolver = new Resolver(world, world.limits, options);
  for (const leaf of templates) {
    resolver.resolve(merged, leaf);
    yield;
  }
}

function lostIn(merged: Merged, { expected }: Terms): BindOptions['isLost'] {
  return (_document, { source, key }: Short, leaf) => {
    if (expected?.has(source) && key !== leaf.key) return true;
    const origin = merged.originOf(leaf);
    const { document, prefix = '' } = origin?.layer ?? {};
    const own = origin && document?.spellingsOf(prefix + origin.leaf.key).find((one) => sameLeaf(one, origin.leaf));
    const shorts = (own && document?.resolutions.get(own)?.shorts) || [];
    return shorts.some((short) => short.source === source && short.state === 'lost');
  };
}

/** The same config as Spring's routes spell it. Its `sources` also hold the values that are overridden. */
export function forSpring(merged: Merged, world: Surroundings, spring: 'sources' | 'files'): Merged {
  const overridden = spring === 'sources' ? merged.layers.flatMap(({ leaves }) => leaves.templates) : [];
  const templates = [...merged.leaves.templates, ...overridden];
  if (templates.length === 0) return merged;
  const copy = new Merged(merged);
  runAtOnce(resolveAll(copy, templates, world, { spring }));
  return copy;
}

function* unresolvedIn(merged: Merged, { isStrict }: Terms): Generator<Problem> {
  for (const leaf of merged.leaves.templates) {
    const { findings = [], isOpen = false, resolved = true, shorts = [] } = merged.resolutions.get(leaf) ?? {};
    // Whatever reads a faulty key of the same config only repeats its fault.
    const isEcho = (code: string): boolean =>
      code === 'UNRESOLVED_REFERENCE' && merged.feedersOf(leaf).some((feeder) => !merged.served(feeder).resolved);
    for (const finding of findings)
      if (isError(finding) && !isEcho(finding.code)) yield merged.problemAt(leaf, finding);
    if (!isStrict || !isOpen || !resolved) continue;
    const named = merged.isSensitive(leaf) ? undefined : shorts.find(({ state }) => state === 'left')?.key;
    const what = named === undefined ? 'a placeholder' : `a placeholder for ${JSON.stringify(named)}`;
    const message = `holds ${what} that names nothing, and the storage is strict. Add its key, or write $\${…} for text.`;
    yield merged.problemAt(leaf, errorAt(leaf, 'PLACEHOLDER_LEFT', message));
  }
}

function violationsIn(merged: Merged, { schema }: Terms): Problem[] {
  if (!schema) return [];
  const { all } = merged.leaves;
  const isUntyped = (leaf: Placed): boolean =>
    UNTYPED.includes(formatOf(merged.originOf(leaf)?.layer.document.file ?? '') ?? '');
  // A variable that stands for another key, and a part's condition, are not the application's own keys.
  const names = new Set(
    merged.layers.some(isEnvLayer)
      ? all.flatMap(({ key }) => (variableName(key) === key ? [] : variableName(key)))
      : [],
  );
  const isConditional = merged.layers.some(({ condition }) => condition !== undefined);
  const leaves = all.filter(({ key }) => !names.has(key) && !(isConditional && isConditionKey(key)));
  const hasUntyped = merged.layers.some(({ document }) => UNTYPED.includes(formatOf(document.file) ?? ''));
  return validate(merged, schema, { leaves, ...(hasUntyped && { isUntyped }) }).map((violation) => {
    const { key = '' } = violation;
    const leaf = key === '' ? undefined : merged.leaves.at(key)?.[0];
    return merged.problemAt(leaf, leaf ? violation : { ...violation, line: 1 }, violation.key);
  });
}

function* clearOverridesIn(merged: Merged): Generator<Problem> {
  for (const key of merged.veiled) {
    const leaf = merged.leaves.get(key);
    const origin = leaf && merged.originOf(leaf);
    if (!origin || origin.leaf.text.includes('${') || origin.layer.document.isMarkedSensitive(origin.leaf)) continue;
    const message =
      'is sensitive in another layer, and in the clear here. The config hides it, but this document does not. Mark it sensitive.';
    yield merged.problemAt(leaf, { ...errorAt(origin.leaf, 'SENSITIVE_IN_CLEAR', message), severity: 'WARNING' });
  }
}
