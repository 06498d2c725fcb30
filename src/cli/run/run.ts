import { isDeepStrictEqual } from 'node:util';
import type { Copy } from '../../client/copy.js';
import { follow } from '../../client/follow.js';
import { replaceFile } from '../../client/replace-file.js';
import { Replica } from '../../client/replica.js';
import { type Endpoint, request } from '../../client/transport.js';
import { codeOf, MollyError, messageOf } from '../../model/errors.js';
import { quote, SCHEME } from '../../model/path.js';
import { variableNames } from '../../model/variable-name.js';
import { delay } from '../../tools/backoff.js';
import { Serial } from '../../tools/serial.js';
import { documentOf } from '../remote/targets.js';
import { Program } from './program.js';
import { addressesIn, fetchOutside, fill, readTemplate } from './templates.js';

export interface RunFlags {
  readonly profile?: string[];
  readonly prefix?: string;
  readonly template?: string[];
  readonly signal?: NodeJS.Signals;
  readonly minInterval: number;
  readonly grace: number;
  readonly cacheFile?: string;
}

/** All that the program is given. Only a change of this is a change to it. */
interface Provision {
  readonly variables: Readonly<Record<string, string>>;
  readonly files: readonly (readonly [file: string, text: string])[];
}

/** Linux starts no program that has a longer one. */
const LONGEST_VARIABLE_BYTES = 128 * 1024;

function variablesOf(copy: Copy, prefix: string): Record<string, string> {
  copy.checkVisible('');
  const entries = [...variableNames(copy.leaves.keys())].map(([key, name]) => {
    const text = copy.text(key) ?? '';
    if (text.includes('\0') || Buffer.byteLength(`${prefix}${name}=${text}`) >= LONGEST_VARIABLE_BYTES) {
      throw new MollyError(
        'BAD_INPUT',
        `${quote(key)} can't be a variable: it has a zero character, or is longer than 128 KiB.`,
      );
    }
    return [prefix + name, text];
  });
  return Object.fromEntries(entries);
}

function writeFiles({ files }: Provision): void {
  for (const [file, text] of files) {
    try {
      replaceFile(file, text);
    } catch (error) {
      throw new MollyError('BAD_INPUT', `${file} can't be written: ${codeOf(error) ?? messageOf(error)}.`);
    }
  }
}

/** Answers the program's exit code. Once it has started, no fault of the config or the server stops it. */
export async function run(
  endpoint: Endpoint,
  target: string,
  argv: readonly string[],
  flags: RunFlags,
): Promise<number> {
  const { MOLLYDB_TOKEN: _token, MOLLYDB_TOKEN_FILE: _tokenFile, ...inherited } = process.env;
  const templates = (flags.template ?? []).map(readTemplate);
  const onError = (error: unknown): void =>
    console.error(`mollydb: ${messageOf(error)} The program keeps the config that it has.`);
  const name = { ...documentOf(target), profiles: flags.profile ?? [] };
  const replica = new Replica({
    endpoint,
    name,
    cacheFile: flags.cacheFile,
    accept: (copy) => variablesOf(copy, flags.prefix ?? ''),
    onError,
  });
  const ending = new AbortController();

  async function provision(): Promise<Provision> {
    const { copy, value: variables } = replica.current;
    const outside = await fetchOutside(endpoint, addressesIn(templates, copy));
    return {
      variables,
      files: templates.map((template) => [template.output, fill(template, copy, outside, inherited)]),
    };
  }

  try {
    await replica.start();
    let given = await provision();
    writeFiles(given);
    const program = new Program(argv, { ...inherited, ...given.variables }, flags.grace * 1000);
    const turns = new Serial();
    let givenAt = performance.now();

    // Changes that come while it waits are taken together, and the turns behind it find nothing new.
    async function reconsider(): Promise<void> {
      await delay(Math.max(0, givenAt + flags.minInterval * 1000 - performance.now()), ending.signal);
      const next = ending.signal.aborted ? given : await provision();
      if (isDeepStrictEqual(next, given)) return;
      writeFiles(next);
      [given, givenAt] = [next, performance.now()];
      if (flags.signal) program.signal(flags.signal);
      else program.restart({ ...inherited, ...next.variables });
    }
    const onChange = (): Promise<void> => turns.run(reconsider).catch(onError);
    replica.onChange = () => void onChange();
    void onChange();

    const onLost = async (): Promise<number> =>
      (await request<{ revision: number }>(endpoint, '{ revision }')).revision;
    for (const storage of new Set(addressesIn(templates, replica.current.copy).map((address) => address.storage))) {
      const follower = {
        path: `${SCHEME}${storage}`,
        after: replica.current.copy.served.revision,
        onOpen: onChange,
        onRevision: onChange,
        onLost,
        onError,
      };
      follow(endpoint, follower, ending.signal).catch(onError);
    }
    return await program.ended;
  } finally {
    ending.abort();
    replica.close();
  }
}
