import { type Address, formatPath } from '../../../src/model/path.js';
import { DocumentLinks, Links } from '../../api/generated.js';
import { documentIn, itemsOf } from '../../api/replies.js';
import { request } from '../../api/request.js';

type Linked = NonNullable<Links['property']>;

export const MOST_NODES = 80;

export interface Graph {
  /** By path. Null stands for a target that does not exist. */
  readonly nodes: ReadonlyMap<string, Linked | null>;
  /** Values flow from the first to the second. */
  readonly edges: readonly (readonly [string, string])[];
  readonly centre: ReadonlySet<string>;
  readonly isCut: boolean;
}

/** A key, or those keys of a document that read or are read. */
async function centreOf(address: Address, signal: AbortSignal): Promise<[string, Linked][]> {
  const { storage, document: name, key } = address;
  if (key !== '') {
    const path = formatPath(address);
    const { property } = await request(Links, { path }, { signal });
    return property ? [[path, property]] : [];
  }
  const document = documentIn(await request(DocumentLinks, { storage, name }, { signal }), name);
  return itemsOf(document?.properties)
    .filter(({ references, referencedBy }) => references.length + referencedBy.length > 0)
    .map((property) => [property.path, property]);
}

/** All that the centre reads and all that reads it, nearest first, up to `MOST_NODES`. */
export async function readGraph(address: Address, signal: AbortSignal): Promise<Graph> {
  const all = await centreOf(address, signal);
  const start = all.slice(0, MOST_NODES / 2);
  const nodes = new Map<string, Linked | null>(start);
  const edges = new Map<string, readonly [string, string]>();
  let isCut = start.length < all.length;

  async function follow(side: 'references' | 'referencedBy'): Promise<void> {
    for (let frontier = start.map(([path]) => path); frontier.length > 0; ) {
      const found: string[] = [];
      for (const path of frontier) {
        for (const other of nodes.get(path)?.[side] ?? []) {
          if (!nodes.has(other) && nodes.size >= MOST_NODES) {
            isCut = true;
            continue;
          }
          if (!nodes.has(other)) found.push(other);
          nodes.set(other, nodes.get(other) ?? null);
          const edge = side === 'references' ? ([other, path] as const) : ([path, other] as const);
          edges.set(edge.join('\n'), edge);
        }
      }
      await Promise.all(
        found.map(async (path) => nodes.set(path, (await request(Links, { path }, { signal })).property)),
      );
      frontier = found;
    }
  }

  await follow('references');
  await follow('referencedBy');
  return { nodes, edges: [...edges.values()], centre: new Set(start.map(([path]) => path)), isCut };
}
