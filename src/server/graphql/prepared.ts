import {
  type DocumentNode,
  type ExecutionResult,
  execute,
  GraphQLError,
  type GraphQLSchema,
  getOperationAST,
  type OperationDefinitionNode,
  validate,
} from 'graphql';
import { compileQuery, isCompiledQuery } from 'graphql-jit';
import { LRUCache } from 'lru-cache';
import type { Limits } from '../../model/limits.js';
import type { Context, Maybe } from './context.js';
import { parseQuery } from './query-limits.js';

/** Compiling holds up every other request, and a very long query takes a second. */
const LONGEST_COMPILED_QUERY = 2048;
const KEPT_CHARACTERS = 512 * 1024;

export type Variables = Maybe<Readonly<Record<string, unknown>>>;

/** `event` is the one that a subscription's fields are worked out for. */
type Run = (context: Context, variables: Variables, event?: unknown) => ExecutionResult | Promise<ExecutionResult>;

/** A valid operation, ready to be run any number of times. */
export interface Prepared {
  /** The same for the same text and operation. */
  readonly key: string;
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  /** Its errors may be worded and ordered otherwise than those of `interpret`. */
  readonly run: Run;
  readonly interpret: Run;
}

export type Prepare = (
  query: string,
  operationName: Maybe<string>,
) => Prepared | { readonly errors: readonly GraphQLError[] };

/** The compiler orders fields its own way under @skip and @include, and around the alias __proto__. */
const isForCompiler = (query: string): boolean =>
  query.length <= LONGEST_COMPILED_QUERY && !/@[\s,]*(?:skip|include|#)|__proto__/.test(query);

/** Parses, validates and compiles once a text. */
export function createPreparer(schema: GraphQLSchema, limits: Limits): Prepare {
  const kept = new LRUCache<string, Prepared>({
    max: 1000,
    maxSize: KEPT_CHARACTERS,
    sizeCalculation: (_, key) => key.length,
  });

  function prepare(key: string, query: string, operationName: string | undefined): ReturnType<Prepare> {
    const document = parseQuery(query, limits);
    const errors = validate(schema, document);
    if (errors.length > 0) return { errors };
    const operation = getOperationAST(document, operationName);
    if (!operation) return { errors: [new GraphQLError('Unable to identify operation')] };
    const interpret: Run = (contextValue, variableValues, rootValue) =>
      execute({ schema, document, operationName, contextValue, variableValues, rootValue });
    const compiled =
      operation.operation !== 'mutation' && isForCompiler(query) && compileQuery(schema, document, operationName);
    const run: Run =
      compiled && isCompiledQuery(compiled)
        ? (context, variables, event) => compiled.query(event, context, variables ?? {})
        : interpret;
    const prepared = { key, document, operation, run, interpret };
    kept.set(key, prepared);
    return prepared;
  }

  // Most requests repeat the text of the one before, and comparing it is quicker than hashing it.
  let last: { query: string; operationName: Maybe<string>; prepared: Prepared } | undefined;
  return (query, operationName) => {
    if (last?.query === query && last.operationName === operationName) return last.prepared;
    const key = `${typeof operationName === 'string' ? JSON.stringify(operationName) : ''}\n${query}`;
    try {
      const prepared = kept.get(key);
      if (prepared) last = { query, operationName, prepared };
      return prepared ?? prepare(key, query, operationName ?? undefined);
    } catch (error) {
      if (error instanceof GraphQLError) return { errors: [error] };
      throw error;
    }
  };
}
