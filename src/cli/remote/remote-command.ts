import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_URL, type Endpoint, request } from '../../client/transport.js';
import { exampleText, repeatable } from '../flags.js';
import { addSettings, readSettings } from '../setting-sources.js';
import type { SettingTable } from '../settings.js';

const REMOTE_SETTINGS = {
  url: { kind: 'text', placeholder: 'url', help: 'the server', fallback: DEFAULT_URL },
  token: {
    kind: 'text',
    placeholder: 'token',
    help: 'the token to send; MOLLYDB_TOKEN_FILE may name a file that holds it',
  },
} as const satisfies SettingTable;

export const JSON_FLAG = ['--json', 'print JSON, for scripts'] as const;

export const PROFILE_FLAG = [
  '--profile <name>',
  'the layered config, with this profile; "default" is none in particular (repeatable)',
  repeatable,
] as const;

export interface JsonFlag {
  readonly json?: boolean;
}

/** A subcommand that talks to a server. */
export function remoteCommand(
  parent: Command,
  name: string,
  description: string,
  example: string,
  isDefault = false,
): Command {
  return addSettings(parent.command(name, { isDefault }), REMOTE_SETTINGS)
    .description(description)
    .addHelpText('after', exampleText(example));
}

export function endpointOf(command: Command): Promise<Endpoint> {
  return readSettings(command, REMOTE_SETTINGS, process.env);
}

/** `timeout` is in seconds, for a request that may take longer than most. */
export async function ask<Data>(
  command: Command,
  query: string,
  variables: object = {},
  timeout?: number,
): Promise<Data> {
  return request<Data>({ ...(await endpointOf(command)), timeout }, query, variables);
}

export function wholeNumber(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

export function seconds(text: string): number {
  if (/^\d{1,6}(?:\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a number of seconds.');
}
