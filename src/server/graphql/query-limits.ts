import {
  type DocumentNode,
  type FragmentDefinitionNode,
  GraphQLError,
  Kind,
  parse,
  type SelectionSetNode,
  type Source,
} from 'graphql';
import { messageOf } from '../../model/errors.js';
import { type Limits, nameLimit } from '../../model/limits.js';

/** Validation compares every two fields that share a place in the reply. */
const MOST_COMPARISONS = 50_000;
/** An introspection field is answered for every type or field of the schema, and no resolver of ours counts it. */
const INTROSPECTION_WEIGHT = 10;

/** The fields that share one place in the reply. */
interface Place {
  count: number;
  readonly below: Map<string, Place>;
}

function refusal(message: string): GraphQLError {
  return new GraphQLError(message, { extensions: { code: 'LIMIT_EXCEEDED', http: { spec: true, status: 400 } } });
}

/** Parses a query, and refuses one that would be slow to validate, to compile or to run. Throws `GraphQLError`. */
export function parseQuery(source: string | Source, limits: Limits): DocumentNode {
  const tooDeep = (): GraphQLError => refusal(`The query is nested deeper than ${nameLimit(limits, 'queryDepth')}.`);
  let document: DocumentNode;
  try {
    document = parse(source, { maxTokens: limits.queryTokens });
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep();
    throw messageOf(error).endsWith('Parsing aborted.')
      ? refusal(`The query has more tokens than ${nameLimit(limits, 'queryTokens')}.`)
      : error;
  }

  const fragments = new Map<string, FragmentDefinitionNode>();
  for (const definition of document.definitions)
    if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments.set(definition.name.value, definition);
  const entered = new Set<SelectionSetNode>();
  const open = new Set<SelectionSetNode>();
  let [size, comparisons] = [0, 0];

  function measure(selectionSet: SelectionSetNode | undefined, place: Place, depth: number, weight: number): void {
    // A fragment that spreads itself is left for validation to report.
    if (!selectionSet || open.has(selectionSet)) return;
    if (depth > limits.queryDepth || open.size > limits.queryDepth * 10) throw tooDeep();
    entered.add(selectionSet);
    open.add(selectionSet);
    for (const selection of selectionSet.selections) {
      size += weight;
      if (size > limits.queryTokens)
        throw refusal(`With its fragments spread, the query is larger than ${nameLimit(limits, 'queryTokens')}.`);
      if (selection.kind !== Kind.FIELD) {
        measure(
          (selection.kind === Kind.INLINE_FRAGMENT ? selection : fragments.get(selection.name.value))?.selectionSet,
          place,
          depth,
          weight,
        );
        continue;
      }
      const name = (selection.alias ?? selection.name).value;
      const shared = place.below.get(name) ?? { count: 0, below: new Map() };
      place.below.set(name, shared);
      const argumentsLength =
        (selection.arguments?.at(-1)?.loc?.end ?? 0) - (selection.arguments?.[0]?.loc?.start ?? 0);
      comparisons += shared.count++ * (1 + argumentsLength / 10);
      if (comparisons > MOST_COMPARISONS)
        throw refusal(`The query repeats the field ${name} too often. Ask for it once, or give each an alias.`);
      measure(
        selection.selectionSet,
        shared,
        depth + 1,
        selection.name.value.startsWith('__') ? INTROSPECTION_WEIGHT : weight,
      );
    }
    open.delete(selectionSet);
  }

  const operations = document.definitions.filter((definition) => definition.kind === Kind.OPERATION_DEFINITION);
  const others = document.definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
  for (const { selectionSet } of [...operations, ...others]) {
    if (!entered.has(selectionSet)) measure(selectionSet, { count: 0, below: new Map() }, 1, 1);
  }
  return document;
}
