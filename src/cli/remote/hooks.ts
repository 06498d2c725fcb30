import { type Command, Option } from 'commander';
import { MollyError } from '../../model/errors.js';
import { quote } from '../../model/path.js';
import { exampleText, repeatable } from '../flags.js';
import { show, table, warn } from '../output.js';
import { whyNotKept } from './environments.js';
import { ask, JSON_FLAG, type JsonFlag, PROFILE_FLAG, remoteCommand, wholeNumber } from './remote-command.js';
import { type ProfileFlag, selectorOf } from './targets.js';

const FIELDS = 'id uri verb path format state deliveredRevision attempts(first: 1) { time revision status error }';

interface Hook {
  readonly id: string;
  readonly uri: string;
  readonly path: string;
  readonly state: string;
  readonly deliveredRevision: number;
  readonly attempts: readonly { readonly status: number | null; readonly error: string | null }[];
}

interface AddFlags extends JsonFlag, ProfileFlag {
  readonly verb: string;
  readonly format: string;
  readonly header?: string[];
  readonly sendCurrent?: boolean;
  readonly retryRefused?: boolean;
}

function tableOf(hooks: readonly Hook[]): string {
  const rows = hooks.map(({ id, state, deliveredRevision, path, uri, attempts: [last] }) => [
    id,
    state,
    deliveredRevision,
    path,
    uri,
    last?.status ?? last?.error,
  ]);
  return table(['ID', 'STATE', 'DELIVERED', 'SELECTOR', 'URI', 'LAST ANSWER'], rows);
}

async function add(
  selector: string,
  uri: string,
  { json, verb, format, header = [], profile, sendCurrent = false, retryRefused = false }: AddFlags,
  command: Command,
): Promise<void> {
  const headers = header.map((line) => {
    const [, name, value] = /^([^:]+):\s*(.*)$/s.exec(line) ?? [];
    if (name === undefined) throw new MollyError('BAD_INPUT', '--header takes "Name: value".');
    return [name, value];
  });
  const input = {
    uri,
    path: selectorOf(selector, undefined, profile),
    verb,
    format: format.toUpperCase(),
    headers: Object.fromEntries(headers),
    sendCurrent,
    retryRefused,
  };
  const query = `mutation ($input: HookInput!) { createHook(input: $input) { secret hook { ${FIELDS} } } }`;
  const { createHook } = await ask<{ createHook: { secret: string; hook: Hook } }>(command, query, { input });
  show(json, createHook, () => `${tableOf([createHook.hook])}\nIts secret, shown only this once: ${createHook.secret}`);
  const why = await whyNotKept(command, input.path);
  if (why) warn(why);
}

async function operate(command: Command, json: boolean | undefined, query: string, variables: object): Promise<void> {
  const { hook } = await ask<{ hook: Hook }>(command, query, variables);
  show(json, hook, () => tableOf([hook]));
}

export function addHookCommands(program: Command): void {
  const hooks = program
    .command('hooks')
    .description('list, add, pause, resume and delete hooks')
    .addHelpText('after', exampleText('mollydb hooks'));
  remoteCommand(hooks, 'list', 'list the hooks; this is the default', 'mollydb hooks list --json', true)
    .option(...JSON_FLAG)
    .action(async ({ json }: JsonFlag, command: Command) => {
      const { hooks: all } = await ask<{ hooks: Hook[] }>(command, `{ hooks { ${FIELDS} } }`);
      show(json, all, () => tableOf(all));
    });
  remoteCommand(hooks, 'add', 'make a signed hook', 'mollydb hooks add db/mongodb http://localhost:3000/db')
    .argument('<selector>', 'STORAGE[/DOCUMENT][?key=KEY], or a whole mollydb:// selector')
    .argument('<uri>', 'where its requests go')
    .option('--verb <verb>', 'the HTTP method', 'POST')
    .addOption(
      new Option('--format <format>', 'one request a change; one a revision; or one a revision, with an empty object')
        .choices(['property', 'revision', 'ping'])
        .default('property'),
    )
    .option('--header <header>', 'a header to add, as "Name: value" (repeatable)', repeatable)
    .option('--send-current', 'start by sending the current values')
    .option('--retry-refused', 'try again after 400 and 422 too')
    .option(...PROFILE_FLAG)
    .option(...JSON_FLAG)
    .action(add);
  remoteCommand(hooks, 'pause', "stop a hook's requests", 'mollydb hooks pause file:billing.yml')
    .argument('<id>')
    .option(...JSON_FLAG)
    .action((id: string, { json }: JsonFlag, command: Command) =>
      operate(command, json, `mutation ($id: ID!) { hook: pauseHook(id: $id) { ${FIELDS} } }`, { id }),
    );
  remoteCommand(hooks, 'resume', 'carry on where a hook stopped', 'mollydb hooks resume file:billing.yml --after 12')
    .argument('<id>')
    .option('--after <n>', 'send everything after this revision again', wholeNumber)
    .option(...JSON_FLAG)
    .action((id: string, { json, after }: JsonFlag & { after?: number }, command: Command) =>
      operate(
        command,
        json,
        `mutation ($id: ID!, $after: Int) { hook: resumeHook(id: $id, afterRevision: $after) { ${FIELDS} } }`,
        { id, after },
      ),
    );
  remoteCommand(hooks, 'delete', 'remove a hook', 'mollydb hooks delete ID')
    .argument('<id>')
    .action(async (id: string, _flags: unknown, command: Command) => {
      const { deleteHook } = await ask<{ deleteHook: boolean }>(
        command,
        'mutation ($id: ID!) { deleteHook(id: $id) }',
        { id },
      );
      if (!deleteHook) throw new MollyError('NOT_FOUND', `There is no hook ${quote(id)}.`);
    });
}
