import fs from 'node:fs';
import path from 'node:path';
import { MollyError, messageOf } from '../../model/errors.js';
import { adminGrant, Rights } from '../../model/rights.js';
import { isLoopback } from '../../server/access/gate.js';
import { digestOf, newToken, type TokenEntry, Tokens } from '../../server/access/tokens.js';
import type { Log } from '../../tools/log.js';
import { type DataFile, fieldsOf, readDataFile } from '../data-file.js';
import type { ServeSettings } from '../settings.js';
import type { FileProblems } from './file-problems.js';
import { watchFiles } from './watch-path.js';

const ENTRY = {
  name: 'text',
  token: 'text',
  sha256: 'text',
  read: 'texts',
  write: 'texts',
  secrets: 'flag',
  admin: 'flag',
} as const;
/** A save that is caught half-way could drop tokens, or widen a selector by cutting it short. */
const [WHOLE_QUIET_MS, DOUBTFUL_QUIET_MS] = [20, 500];

function entriesIn(file: DataFile): TokenEntry[] {
  const { content, at } = file;
  if (JSON.stringify(content) === '{}') return [];
  if (!Array.isArray(content))
    throw new MollyError('BAD_INPUT', `${at('')} must be a list of tokens. "mollydb token" prints an entry.`);
  const seen = new Set<string>();
  return content.map((item, i) => {
    const refuse = (why: string): MollyError =>
      new MollyError('BAD_INPUT', `${at(`${i}`).replace(/"\d+"$/, 'This entry')} ${why}`);
    const {
      name,
      token,
      sha256: given,
      read = [],
      write = [],
      secrets = false,
      admin = false,
    } = fieldsOf(file, `${i}`, item, ENTRY);
    if (!name) throw refuse('needs a name.');
    if (Boolean(token) === Boolean(given)) throw refuse('needs either a token or its sha256.');
    const sha256 = token ? digestOf(token) : (given ?? '').toLowerCase();
    if (!/^[\da-f]{64}$/.test(sha256)) throw refuse('has a sha256 that is not 64 hexadecimal digits.');
    if (seen.has(sha256)) throw refuse('has the same token as an earlier one.');
    seen.add(sha256);
    try {
      return { sha256, grant: new Rights({ name, read, write, secrets, admin }).grant };
    } catch (error) {
      throw refuse(`has a bad selector. ${messageOf(error)}`);
    }
  });
}

export interface TokenSources {
  readonly tokens: Tokens;
  /** Call it once the server is up. If it needs a token and was given none, this makes one and prints it, once. */
  ensureAdmin(): void;
  reload(): void;
  close(): Promise<void>;
}

/** Throws if the tokens file is broken now. Later, a broken one leaves the last good one in force. */
export function openTokens(settings: ServeSettings, problems: FileProblems, log: Log): TokenSources {
  const { token, tokens: file, host, data } = settings;
  const isGiven = token !== undefined || file !== undefined;
  if (isGiven && settings['no-auth'])
    throw new MollyError('BAD_INPUT', "--no-auth can't be used with --token or --tokens. Drop one of them.");
  const tokens = new Tokens(!isGiven && (settings['no-auth'] || isLoopback(host)));
  const adminEntry = (sha256: string): TokenEntry => ({ sha256, grant: adminGrant('admin') });
  const load = (): void =>
    tokens.replace([...(file ? entriesIn(readDataFile(file)) : []), ...(token ? [adminEntry(digestOf(token))] : [])]);
  load();

  function reload(): void {
    if (!file) return;
    try {
      load();
      problems.replace('TOKENS_FILE', new Map());
      log.info({ file }, 'the tokens were read again');
    } catch (error) {
      problems.replace('TOKENS_FILE', new Map([[file, `${messageOf(error)} The last good tokens stay in force.`]]));
    }
  }

  function quietMs(): number {
    try {
      return /\n\0{0,3}$/.test(fs.readFileSync(file ?? '', 'latin1')) ? WHOLE_QUIET_MS : DOUBTFUL_QUIET_MS;
    } catch {
      return DOUBTFUL_QUIET_MS;
    }
  }

  function ensureAdmin(): void {
    if (isGiven || tokens.isOpen) return;
    const kept = path.join(data, 'admin-token.sha256');
    let sha256 = fs.existsSync(kept) ? fs.readFileSync(kept, 'utf8').trim() : '';
    if (sha256) {
      log.info({}, `The admin token is the one printed on the first start. For a new one, delete ${kept} and restart.`);
    } else {
      const made = newToken();
      sha256 = digestOf(made);
      fs.mkdirSync(data, { recursive: true, mode: 0o700 });
      fs.writeFileSync(kept, `${sha256}\n`, { mode: 0o600, flush: true });
      // Not through the log, which may be silenced or shipped elsewhere.
      process.stderr.write(`This server needs a token. Its admin token, shown only this once: ${made}\n`);
    }
    tokens.replace([adminEntry(sha256)]);
  }

  const close = file
    ? watchFiles(path.dirname(file), () => [file], quietMs, reload)
    : async (): Promise<void> => undefined;
  return { tokens, ensureAdmin, reload, close };
}
