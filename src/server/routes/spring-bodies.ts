import type { Config } from '../../catalog/config.js';
import { printJson } from '../../formats/json/print.js';
import { mergeKey } from '../../formats/merge.js';
import { render } from '../../formats/render.js';
import { isWithin, type Leaf, type Segment, segmentsOf } from '../../model/leaf.js';
import { documentPath } from '../../model/path.js';
import type { FormatName } from '../../model/reading.js';
import { jsonToTree, nest, type Tree } from '../../model/tree.js';
import { isBranch, stringValue, toJson, type Value } from '../../model/value.js';
import type { View } from '../view/view.js';

interface Flat {
  readonly key: string;
  readonly value: Value;
  readonly line: number;
}

/** These chose the layer. A client that saw them would judge them again, or refuse the old spelling. */
const isActivation = ({ key }: Leaf): boolean =>
  key === 'spring.profiles' || isWithin(key, 'spring.config.activate.on-profile');

function joinKey(key: string, segment: Segment): string {
  if (typeof segment === 'number') return `${key}[${segment}]`;
  return key === '' || segment.startsWith('[') ? key + segment : `${key}.${segment}`;
}

/** As Spring flattens YAML: lists as `a[0].b`, and null or an empty branch as an empty string. */
function* spread(key: string, tree: Tree, line: number): Generator<Flat> {
  if (!Array.isArray(tree) && !(tree instanceof Map)) {
    yield { key, value: tree.type === 'NULL' ? stringValue('') : tree, line };
    return;
  }
  const children = [...tree.entries()];
  if (children.length === 0) yield { key, value: stringValue(''), line };
  for (const [segment, child] of children) yield* spread(joinKey(key, segment), child, line);
}

function flatten(view: View, { merged }: Config, leaves: readonly Leaf[]): Flat[] {
  return leaves.flatMap((leaf) => {
    if (isActivation(leaf)) return [];
    const value = view.reveal(merged.served(leaf));
    if (!view.budget.spend(1) || !view.budget.spendText(value.text.length)) throw view.budget.refusal();
    return [
      ...spread(
        segmentsOf(leaf).reduce<string>(joinKey, ''),
        isBranch(value) ? jsonToTree(toJson(value)) : value,
        leaf.line,
      ),
    ];
  });
}

/**
 * The `propertySources` of an environment, strongest first. `withOrigins` is version 2 of the protocol.
 * It is joined as text, since `JSON.stringify` would turn 1.10 into 1.1.
 */
export function propertySources(view: View, config: Config | undefined, withOrigins: boolean): string {
  const sources = config?.layers.toReversed().map(({ document, leaves }) => {
    const members = flatten(view, config, leaves).map(({ key, value, line }) => {
      const origin = JSON.stringify(`${document.storage}/${document.file}:${line}`);
      return `${JSON.stringify(key)}:${withOrigins ? `{"value":${printJson(value)},"origin":${origin}}` : printJson(value)}`;
    });
    return `{"name":${JSON.stringify(documentPath(document.storage, document.name))},"source":{${members.join(',')}}}`;
  });
  return `[${sources?.join(',') ?? ''}]`;
}

/** The merged config as one file. YAML and JSON nest at every dot, as Spring's do. */
export function mergedFile(view: View, config: Config | undefined, format: FormatName): string {
  const flat = config ? flatten(view, config, config.merged.leaves.all) : [];
  if (format === 'PROPERTIES') return render(new Map(flat.map(({ key, value }) => [key, value])), format);
  const entries = flat.map(({ key, value }) => {
    const pieces = key.match(/\[\d+\]|(?:[^.[]|\[(?!\d+\]))+/g) ?? [];
    const segments = pieces.map((piece) => (/^\[\d+\]$/.test(piece) ? Number(piece.slice(1, -1)) : piece));
    return { place: { key: mergeKey(key), segments }, value };
  });
  return render(nest(entries), format);
}
