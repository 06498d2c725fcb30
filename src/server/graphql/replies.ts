import { type ExecutionResult, type GraphQLError, Kind } from 'graphql';
import { runInSlices } from '../../tools/slices.js';
import type { Context } from './context.js';
import { presentResult } from './results.js';

/** Logs each kind of error once. One that names no field comes from GraphQL itself, and may quote the request. */
export function auditErrors(errors: readonly GraphQLError[], context: Context): void {
  const seen = new Set<string>();
  for (const { extensions, nodes, path, message } of errors) {
    const code = typeof extensions.code === 'string' ? extensions.code : 'BAD_INPUT';
    const operation = path && nodes?.[0]?.kind === Kind.FIELD ? nodes[0].name.value : undefined;
    if (seen.has(`${code} ${operation}`)) continue;
    seen.add(`${code} ${operation}`);
    const isOurs = code === 'LIMIT_EXCEEDED' || (operation !== undefined && code === extensions.code);
    context.service.audit.refused(context, { code, operation, reason: isOurs ? message : undefined });
  }
}

/** The result as its client may see it. Call it once for a reply, as it logs the refusals. */
export function conclude(result: ExecutionResult, context: Context): ExecutionResult {
  const presented = presentResult(result, context, context.service.log);
  if (presented.errors) auditErrors(presented.errors, context);
  return presented;
}

/** The JSON that goes to the client, by whichever transport. A promise of its pieces if it has long lists. */
export function piecesOf(result: ExecutionResult, context: Context): string | Promise<Buffer[]> {
  const { longLists, view } = context;
  const presented = conclude(result, context);
  if (longLists.isEmpty || !presented.data) return JSON.stringify(presented);
  return runInSlices(longLists.write(presented, context)).then((pieces) =>
    view.budget.isSpent ? [Buffer.from(JSON.stringify(conclude(result, context)))] : pieces,
  );
}

export function replyOf(result: ExecutionResult, context: Context): string | Promise<Buffer> {
  const reply = piecesOf(result, context);
  return typeof reply === 'string' ? reply : reply.then((pieces) => Buffer.concat(pieces));
}
