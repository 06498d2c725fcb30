// What the TLS parameters of a PostgreSQL URL mean to psql, for the journal and for table storages.
import fs from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import type pg from 'pg';
import { codeOf, MollyError, messageOf } from '../model/errors.js';

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
const BINDINGS = ['disable', 'prefer', 'require'] as const;
export const TLS_PARAMETERS = ['sslmode', 'sslrootcert', 'channel_binding'] as const;
const LONGEST_PEM_BYTES = 4 * 1024 * 1024;

export interface TlsChoice {
  readonly mode: (typeof SSL_MODES)[number];
  readonly binding: (typeof BINDINGS)[number];
  /** The file of `sslrootcert`. Undefined for `system`, which is the authorities that Node.js trusts. */
  readonly rootFile: string | undefined;
}

/** Makes the error for a fault of the URL, which is worded to follow "The URL". */
type Refuse = (fault: string) => Error;

/** One way to connect, as settings for pg. */
export type Attempt = Pick<pg.ClientConfig, 'ssl' | 'enableChannelBinding'>;

export function readTlsChoice(
  get: (name: (typeof TLS_PARAMETERS)[number]) => string | undefined,
  refuse: Refuse,
): TlsChoice {
  const root = get('sslrootcert') || undefined;
  const isSystem = root === 'system';
  const mode = SSL_MODES.find((one) => one === (get('sslmode') ?? (isSystem ? 'verify-full' : 'prefer')));
  const binding = BINDINGS.find((one) => one === (get('channel_binding') ?? 'prefer'));
  if (!mode) throw refuse(`needs an sslmode of ${SSL_MODES.join(', ')}`);
  if (!binding) throw refuse(`needs a channel_binding of ${BINDINGS.join(', ')}`);
  if (isSystem && mode !== 'verify-full') throw refuse('needs sslmode=verify-full with sslrootcert=system');
  if (binding === 'require' && mode === 'disable') throw refuse("can't have channel_binding=require without TLS");
  return { mode, binding, rootFile: isSystem ? undefined : root };
}

/** The message is the same whatever is wrong, so it tells nothing of a file that holds something else. */
export function readPem(file: string, parameter: string, refuse: Refuse): string {
  try {
    const stats = fs.statSync(file);
    const text = stats.isFile() && stats.size <= LONGEST_PEM_BYTES ? fs.readFileSync(file, 'utf8') : '';
    if (text.includes('-----BEGIN ')) return text;
  } catch {
    // Refused below.
  }
  throw refuse(`has an ${parameter} that is no readable PEM file`);
}

/** What to try, in order. Given `ca`, every mode checks the certificate, and only `verify-full` its name too. */
export function attemptsFor({ mode, binding }: TlsChoice, pems: ConnectionOptions, refuse: Refuse): Attempt[] {
  if (mode === 'verify-ca' && !pems.ca) throw refuse('needs sslrootcert=FILE for sslmode=verify-ca');
  const checks =
    mode === 'verify-full'
      ? { rejectUnauthorized: true }
      : { rejectUnauthorized: Boolean(pems.ca), checkServerIdentity: () => undefined };
  const secure = { ssl: { ...pems, ...checks }, enableChannelBinding: binding !== 'disable' };
  const plain = { ssl: false };
  if (mode === 'disable') return [plain];
  if (binding === 'require' || (mode !== 'allow' && mode !== 'prefer')) return [secure];
  return mode === 'allow' ? [plain, secure] : [secure, plain];
}

const hasNoTls = (error: unknown): boolean => messageOf(error) === 'The server does not support SSL connections';

/** The server has no TLS, or its certificate is not to be trusted. */
export const isTlsRefusal = (error: unknown): boolean =>
  hasNoTls(error) || /CERT|^UNABLE_TO_|^ERR_(?:SSL|OSSL|TLS)_|^INVALID_(?:CA|PURPOSE)/.test(codeOf(error) ?? '');

/** Goes on to the second attempt if the first fails for its TLS, or for want of a line in pg_hba.conf. */
export async function connectByFirst<T>(
  [first, second]: readonly Attempt[],
  connect: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  try {
    return await connect(first ?? {});
  } catch (error) {
    if (!second || !(isTlsRefusal(error) || codeOf(error) === '28000')) throw error;
    return connect(second).catch((later: unknown) => {
      throw hasNoTls(later) || (codeOf(later) === '28000' && !hasNoTls(error)) ? error : later;
    });
  }
}

/** pg binds a login to the channel only where it can. This ends any other login, before a password is sent. */
export function enforceBinding({ binding }: TlsChoice, { connection }: pg.Client): void {
  if (binding !== 'require') return;
  let isBound = false;
  const refuse = (): void => {
    const message = 'PostgreSQL offers no login with channel binding, which channel_binding=require demands.';
    connection.emit('error', new MollyError('BAD_INPUT', message));
    connection.removeAllListeners('readyForQuery');
    connection.stream.destroy();
  };
  connection
    .on('authenticationCleartextPassword', refuse)
    .on('authenticationMD5Password', refuse)
    .on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
    })
    .on('authenticationSASLFinal', () => {
      isBound = true;
    })
    .on('authenticationOk', () => {
      if (!isBound) refuse();
    });
}
