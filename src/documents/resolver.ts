import { compareText } from '../model/change.js';
import { type Leaf, segmentsBelow } from '../model/leaf.js';
import { expansionLimit, type Limits, nameLimit } from '../model/limits.js';
import { formatPath } from '../model/path.js';
import { type Finding, isError } from '../model/problem.js';
import { treeToValue } from '../model/tree.js';
import { NULL, type Value } from '../model/value.js';
import { type Binding, type BindOptions, bind, errorAt, type Target } from './binding.js';
import { components } from './components.js';
import type { Document, Outcome, Resolution, World } from './document.js';
import { isTemplate } from './leaves.js';

export interface ResolverOptions extends BindOptions {
  /** Skip the limit on a document's expansion, for what was accepted once already. */
  readonly trusted?: boolean;
}

/** References expand a document past what may be held in memory. */
export class Overexpanded extends Error {
  readonly document: Document;

  constructor(document: Document, limits: Limits) {
    super(`References expand ${document.name} to more than four times ${nameLimit(limits, 'fileBytes')}.`);
    this.document = document;
  }
}

/** A template, or else a branch, whose value is not known yet. */
interface Node extends Target {
  readonly leaf: Leaf | undefined;
  binding?: Binding;
  outcome?: Outcome;
}

const LONGEST_LISTED_CYCLE = 20;
const NONE: readonly never[] = [];
const compact = <T>(items: readonly T[]): readonly T[] => (items.length > 0 ? items.slice() : NONE);

function outcomeOf({ type, text }: Value, sensitive: boolean): Outcome {
  return { type, text, raw: text, resolved: true, sensitive, bytes: Buffer.byteLength(text), depth: 0, isOpen: false };
}

/** Fills in documents' resolutions. One resolver serves one unchanging world. */
export class Resolver {
  readonly #world: World;
  readonly #limits: Limits;
  readonly #options: ResolverOptions;
  readonly #nodes = new Map<Leaf | readonly Leaf[], Node>();
  readonly #expansion = new Map<Document, number>();

  constructor(world: World, limits: Limits, options: ResolverOptions = {}) {
    this.#world = world;
    this.#limits = limits;
    this.#options = options;
  }

  /** Resolves a template and all that it reads. Throws `Overexpanded`. */
  resolve(document: Document, leaf: Leaf): void {
    if (document.resolutions.has(leaf)) return;
    const start = this.#node(document, leaf.key, leaf, leaf);
    for (const component of components(start, (node) => this.#successors(node))) {
      const [first] = component;
      if (!first) continue;
      const cycle =
        component.length > 1 || this.#successors(first).includes(first) ? this.#describe(component) : undefined;
      for (const node of component) {
        if (node.leaf) node.outcome = this.#settle(node, node.leaf, cycle);
      }
      for (const node of component) node.outcome ??= this.#gather(node);
    }
  }

  #node(document: Document, key: string, identity: Leaf | readonly Leaf[], leaf?: Leaf): Node {
    const node = this.#nodes.get(identity) ?? { document, key, leaf };
    this.#nodes.set(identity, node);
    return node;
  }

  /** A target's value if that is known, or else the node that will have it. */
  #find({ document, key }: Target): Node | Outcome {
    const leaf = document.leaves.get(key);
    if (!leaf) {
      const node = this.#node(document, key, document.leaves.under(key) ?? NONE);
      return node.outcome ?? node;
    }
    if (!isTemplate(leaf)) return outcomeOf(leaf, document.isMarkedSensitive(leaf));
    return document.resolutions.get(leaf) ?? this.#node(document, key, leaf, leaf);
  }

  #binding(node: Node, leaf: Leaf): Binding {
    node.binding ??= bind(this.#world, node.document, leaf, this.#options);
    return node.binding;
  }

  #successors(node: Node): Node[] {
    const { document, key, leaf } = node;
    const targets = leaf
      ? this.#binding(node, leaf).pieces.flatMap((piece) =>
          typeof piece === 'object' && 'target' in piece ? [piece.target] : [],
        )
      : (document.leaves.under(key) ?? []).filter(isTemplate).map((inner) => ({ document, key: inner.key }));
    return targets.map((target) => this.#find(target)).filter((found) => 'document' in found);
  }

  /** The same words for every member, wherever the search came in. */
  #describe(component: readonly Node[]): string {
    const paths = new Map(component.map((node) => [node, formatPath(node.document.address(node.key))]));
    const walked: string[] = [];
    let [node] = [...paths].sort(([, a], [, b]) => compareText(a, b))[0] ?? [];
    while (node && walked.length < LONGEST_LISTED_CYCLE) {
      const path = paths.get(node) ?? '';
      if (walked.includes(path)) return [...walked, path].join(' → ');
      walked.push(path);
      node = this.#successors(node).find((next) => paths.has(next));
    }
    return `${walked.join(' → ')} → … (${component.length} in all)`;
  }

  /** A branch as one value. Its text is not built when it would be over a limit. */
  #gather({ document, key }: Node): Outcome {
    const leaves = document.leaves.under(key) ?? [];
    let [bytes, depth, resolved, sensitive, isOpen] = [0, 0, true, false, false];
    for (const leaf of leaves) {
      const outcome = document.resolutions.get(leaf) ?? outcomeOf(leaf, document.isMarkedSensitive(leaf));
      bytes += outcome.bytes;
      depth = Math.max(depth, outcome.depth + segmentsBelow(leaf, key).length);
      resolved &&= outcome.resolved;
      sensitive ||= outcome.sensitive;
      isOpen ||= outcome.isOpen;
    }
    const fits = resolved && bytes <= this.#limits.valueBytes && depth <= this.#limits.nesting;
    if (!fits) return { ...outcomeOf(NULL, sensitive), resolved, bytes, depth };
    return { ...outcomeOf(treeToValue(document.tree(leaves, key)), sensitive), depth, isOpen };
  }

  #settle(node: Node, leaf: Leaf, cycle: string | undefined): Resolution {
    const { document } = node;
    const binding = this.#binding(node, leaf);
    const findings = [...binding.findings];
    if (cycle) findings.push(errorAt(leaf, 'CYCLE', `is in a cycle of references: ${cycle}. Break it.`));
    const outcome = (cycle ? undefined : this.#join(binding, leaf, findings)) ?? outcomeOf(leaf, false);
    const resolution: Resolution = {
      type: outcome.type,
      text: outcome.text,
      raw: leaf.text,
      resolved: !findings.some(isError),
      sensitive: outcome.sensitive || document.isMarkedSensitive(leaf),
      bytes: outcome.bytes,
      depth: outcome.depth,
      isOpen: outcome.isOpen || binding.isOpen,
      owner: document.address(leaf.key),
      reads: compact(binding.reads),
      awaits: compact(binding.awaits),
      variables: compact(binding.variables),
      shorts: compact(binding.shorts),
      findings: compact(findings),
    };
    document.resolutions.set(leaf, resolution);
    const expansion = (this.#expansion.get(document) ?? 0) + resolution.bytes;
    if (expansion > expansionLimit(this.#limits) && !this.#options.trusted)
      throw new Overexpanded(document, this.#limits);
    this.#expansion.set(document, expansion);
    return resolution;
  }

  /** Undefined when the value is over a limit. */
  #join({ pieces }: Binding, leaf: Leaf, findings: Finding[]): Outcome | undefined {
    const outcomes = pieces.map((piece): Outcome => {
      if (typeof piece === 'string') return outcomeOf({ type: 'STRING', text: piece }, false);
      if ('value' in piece) return outcomeOf(piece.value, false);
      const found = this.#find(piece.target);
      if (!('document' in found) && found.resolved) return found;
      const path = formatPath(piece.target.document.address(piece.target.key));
      findings.push(
        errorAt(leaf, 'UNRESOLVED_REFERENCE', `reads ${path}, which is itself unresolved. Mend that first.`),
      );
      return outcomeOf({ type: 'STRING', text: piece.source }, false);
    });
    const limits = this.#limits;
    const bytes = outcomes.reduce((sum, outcome) => sum + outcome.bytes, 0);
    const tooDeep = outcomes.some(({ depth }) => depth > limits.nesting);
    if (tooDeep || bytes > limits.valueBytes) {
      const what = tooDeep
        ? `deeper than ${nameLimit(limits, 'nesting')}`
        : `to more bytes than ${nameLimit(limits, 'valueBytes')}`;
      findings.push(errorAt(leaf, 'LIMIT_EXCEEDED', `resolves ${what}.`));
      return undefined;
    }
    if (outcomes.length === 1) return outcomes[0];
    const text = outcomes.reduce((joined, outcome) => joined + outcome.text, '');
    const sensitive = outcomes.some((outcome) => outcome.sensitive);
    const isOpen = outcomes.some((outcome) => outcome.isOpen);
    return { type: 'STRING', text, raw: text, resolved: true, sensitive, bytes, depth: 0, isOpen };
  }
}
