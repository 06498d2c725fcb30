import { type Command, Option } from 'commander';
import { follow } from '../../client/follow.js';
import { MollyError } from '../../model/errors.js';
import { repeatable } from '../flags.js';
import { describeRevision, printable, REVISION_FIELDS, type Revision, show, table } from './output.js';
import { ask, endpointOf, JSON_FLAG, type JsonFlag, remoteCommand, wholeNumber } from './remote-command.js';
import { documentOf, missing, pathOf, placeOf, selectorOf } from './targets.js';

async function get(
  target: string,
  key: string | undefined,
  { json, revision }: JsonFlag & { revision?: number },
  command: Command,
): Promise<void> {
  const path = pathOf(target, key);
  const query =
    'query ($path: String, $revision: Int) { property(path: $path, atRevision: $revision) { value json resolved } }';
  const { property } = await ask<{ property: { value: string; json: unknown; resolved: boolean } | null }>(
    command,
    query,
    { path, revision },
  );
  if (!property) throw missing('property', path);
  show(json, property.json, () =>
    process.stdout.isTTY ? property.value.split('\n').map(printable).join('\n') : property.value,
  );
  if (!property.resolved)
    throw new MollyError('INVALID_DOCUMENT', 'The value holds a reference that is dangling or circular.');
}

async function list(target: string | undefined, { json }: JsonFlag, command: Command): Promise<void> {
  type Row = Record<string, string | number | boolean>;
  const print = (rows: readonly Row[], fields: readonly string[]): void =>
    show(json, rows, () =>
      table(
        fields.map((field) => field.toUpperCase()),
        rows.map((row) => fields.map((field) => row[field])),
      ),
    );
  if (target === undefined) {
    const { storageList } = await ask<{ storageList: Row[] }>(
      command,
      '{ storageList { name documents: len writable path } }',
    );
    return print(storageList, ['name', 'documents', 'writable', 'path']);
  }
  const { storage, document } = placeOf(target);
  const fields =
    document === undefined ? 'name properties: len revision stale file' : 'properties { key value json type path }';
  const query = `query ($storage: String, $document: String) { storageList(name: $storage) { documents(name: $document) { ${fields} } } }`;
  const [found] = (await ask<{ storageList: { documents: unknown[] }[] }>(command, query, { storage, document }))
    .storageList;
  if (!found) throw missing('storage', storage);
  if (document === undefined)
    return print(found.documents as Row[], ['name', 'properties', 'revision', 'stale', 'file']);
  if (found.documents.length === 0) throw missing('document', target);
  print(
    (found.documents as { properties: Row[] }[]).flatMap(({ properties }) => properties),
    ['key', 'type', 'value'],
  );
}

async function exportDocument(
  target: string,
  { format, profile }: { format: string; profile?: string[] },
  command: Command,
): Promise<void> {
  const variables = { ...documentOf(target), format: format.toUpperCase(), profile };
  const head = 'query ($storage: String!, $document: String!, $format: Format!';
  const query = profile
    ? `${head}, $profile: [String!]) { config(storage: $storage, document: $document, profiles: $profile) { render(format: $format) } }`
    : `${head}) { storageList(name: $storage) { documents(name: $document) { render(format: $format) } } }`;
  type Rendered = { render: string };
  const { config, storageList } = await ask<{ config?: Rendered; storageList?: { documents: Rendered[] }[] }>(
    command,
    query,
    variables,
  );
  const rendered = config ?? storageList?.[0]?.documents[0];
  if (!rendered) throw missing('document', target);
  process.stdout.write(rendered.render);
}

async function history(
  target: string | undefined,
  key: string | undefined,
  flags: JsonFlag & { limit: number; before?: number },
  command: Command,
): Promise<void> {
  const query = `query ($path: String, $limit: Int, $before: Int) { history(path: $path, first: $limit, before: $before) { number ${REVISION_FIELDS} } }`;
  const { history: revisions } = await ask<{ history: Revision[] }>(command, query, {
    path: selectorOf(target, key),
    limit: flags.limit,
    before: flags.before,
  });
  show(flags.json, revisions, () => revisions.map(describeRevision).join('\n') || 'No changes are kept for this.');
}

async function watch(
  target: string | undefined,
  key: string | undefined,
  { json, after }: JsonFlag & { after?: number },
  command: Command,
): Promise<void> {
  const path = selectorOf(target, key);
  const { revision } = await ask<{ revision: number }>(command, '{ revision }');
  console.error(`Watching after revision ${after ?? revision}.`);
  await follow<Revision>(
    await endpointOf(command),
    {
      path,
      fields: REVISION_FIELDS,
      after: after ?? revision,
      onRevision: (next) => show(json, next, () => describeRevision(next)),
      // Going on from later would hide that changes were missed.
      onLost: (error) => Promise.reject(error),
      onError(error) {
        if (error.code !== 'UNAVAILABLE') throw error;
        console.error(`mollydb: ${error.message} Trying again.`);
      },
    },
    new AbortController().signal,
  );
}

export function addReadingCommands(program: Command): void {
  remoteCommand(program, 'get', "print a property's value", 'mollydb get db/mongodb database.port')
    .argument('<target>', 'STORAGE/DOCUMENT, or a whole mollydb:// path')
    .argument('[key]', 'a leaf or a branch')
    .option('--revision <n>', 'as it was at this revision', wholeNumber)
    .option(...JSON_FLAG)
    .action(get);
  remoteCommand(
    program,
    'ls',
    "list the storages, a storage's documents, or a document's properties",
    'mollydb ls db/mongodb',
  )
    .argument('[target]', 'STORAGE or STORAGE/DOCUMENT')
    .option(...JSON_FLAG)
    .action(list);
  remoteCommand(
    program,
    'export',
    'print a document, resolved, in any format',
    'mollydb export ms/accounts --profile prod --format env',
  )
    .argument('<target>', 'STORAGE/DOCUMENT')
    .addOption(
      new Option('--format <format>', 'the format')
        .choices(['yaml', 'json', 'toml', 'ini', 'properties', 'env'])
        .default('yaml'),
    )
    .option(
      '--profile <name>',
      'print the layered config, with this profile; "default" is none in particular (repeatable)',
      repeatable,
    )
    .action(exportDocument);
  remoteCommand(program, 'history', 'print past changes, newest first', 'mollydb history db/mongodb database.port')
    .argument('[selector]', 'STORAGE[/DOCUMENT], or a whole mollydb:// selector')
    .argument('[key]', 'a key or a glob')
    .option('--limit <n>', 'the most revisions to print', wholeNumber, 20)
    .option('--before <n>', 'only revisions with a lower number', wholeNumber)
    .option(...JSON_FLAG)
    .action(history);
  remoteCommand(program, 'watch', 'print changes as they happen, reconnecting without a gap', 'mollydb watch db --json')
    .argument('[selector]', 'STORAGE[/DOCUMENT], or a whole mollydb:// selector')
    .argument('[key]', 'a key or a glob')
    .option('--after <n>', 'start after this revision, not now', wholeNumber)
    .option(...JSON_FLAG)
    .action(watch);
}
