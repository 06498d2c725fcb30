import type { Command } from 'commander';
import { ServerError } from '../../client/transport.js';
import { MollyError } from '../../model/errors.js';
import type { Problem } from '../../model/problem.js';
import { HIDDEN } from '../../model/value.js';
import { paint } from '../colour.js';
import { counted, show, someOf } from '../output.js';
import { PROBLEMS, problemLines, reportProblems } from './problems.js';
import { ask, type JsonFlag } from './remote-command.js';
import { CHANGE_FIELDS, type Change, describeChange, describeRevision, type Revision } from './revisions.js';

export interface WriteFlags extends JsonFlag {
  readonly dryRun?: boolean;
  readonly force?: boolean;
  readonly ifRevision?: number | undefined;
  readonly message?: string | undefined;
}

export interface Written extends Revision {
  readonly changes: readonly (Change & { readonly sensitive: boolean })[];
  readonly configChanges: readonly Change[];
  readonly problems: readonly Problem[];
}

const MOST_CONFIG_CHANGES = 20;
const FIELDS = `number time author message changes { ${CHANGE_FIELDS} sensitive } configChanges { ${CHANGE_FIELDS} } ${PROBLEMS}`;

/** The server's refusal for a config's sake repeats the problems, which are printed already, and names the API's `force`. */
function refusalOf(message: string, problems: readonly Problem[]): string {
  const broken = [...new Set(problems.flatMap(({ config }) => config ?? []))];
  if (broken.length === 0) return message.replace(/give "force"\.$/, 'add --force.');
  return `Nothing was written, as it would break ${someOf(broken, 1)}. To write it all the same, add --force.`;
}

/** `call` is the mutation with its own arguments, such as `revert(revision: $revision`, and `types` declares those. */
export async function write(
  command: Command,
  { call, types, variables }: { call: string; types: string; variables: object },
  { dryRun = false, force = false }: WriteFlags,
): Promise<Written> {
  const query = `mutation (${types}, $dryRun: Boolean, $force: Boolean) { written: ${call}, dryRun: $dryRun, force: $force) { ${FIELDS} } }`;
  try {
    return (await ask<{ written: Written }>(command, query, { ...variables, dryRun, force })).written;
  } catch (error) {
    if (!(error instanceof ServerError)) throw error;
    const problems = (error.extensions.problems ?? []) as readonly Problem[];
    reportProblems(problems);
    throw new MollyError(error.code, refusalOf(error.message, problems));
  }
}

export function apply(command: Command, edits: readonly object[], flags: WriteFlags): Promise<Written> {
  const call = 'apply(edits: $edits, ifRevision: $ifRevision, message: $message';
  const types = '$edits: [Edit!]!, $ifRevision: Int, $message: String';
  return write(
    command,
    { call, types, variables: { edits, ifRevision: flags.ifRevision, message: flags.message } },
    flags,
  );
}

/** For a value that was kept off the command line, and so is kept out of the output too. */
export function withoutValues(written: Written): Written {
  const hidden = (text: string | null): string | null => (text === null ? null : HIDDEN.text);
  const hide = <One extends Change>(change: One): One => ({
    ...change,
    value: hidden(change.value),
    json: hidden(change.value),
    previous: hidden(change.previous),
  });
  return { ...written, changes: written.changes.map(hide), configChanges: written.configChanges.map(hide) };
}

export function showWrite(written: Written, { json, dryRun }: WriteFlags): void {
  const { number, changes, problems } = written;
  // A document that stands alone is its own config, and that says nothing more.
  const said = new Set(changes.map(({ path, value }) => `${path} ${value}`));
  const configChanges = written.configChanges.filter(
    ({ path, value }) => !said.has(`${path.replace('?profiles=default&', '?')} ${value}`),
  );
  const section = (title: string, lines: readonly string[]): string[] =>
    lines.length > 0 ? [paint('bold', title), ...lines] : [];
  const linesOf = (some: readonly Problem[]): string[] => problemLines(some).map((line) => `  ${line}`);
  const more = configChanges.length - MOST_CONFIG_CHANGES;
  const ofDocuments = dryRun ? section('This would change:', changes.map(describeChange)) : [describeRevision(written)];
  show(json, written, () =>
    [
      ...(changes.length > 0 ? ofDocuments : [`No value changes at revision ${number}.`]),
      ...section('In configs:', [
        ...configChanges.slice(0, MOST_CONFIG_CHANGES).map(describeChange),
        ...(more > 0 ? [`  and ${counted(more, 'other change')}`] : []),
      ]),
      ...section(dryRun ? 'This would break:' : 'This broke:', linesOf(problems.filter(({ code }) => code !== 'HELD'))),
      ...section('Held back:', linesOf(problems.filter(({ code }) => code === 'HELD'))),
    ].join('\n'),
  );
}
