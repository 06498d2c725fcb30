import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { MollyError } from '../../model/errors.js';
import { decode } from '../../model/path.js';
import { type Attempt, attemptsFor, readPem, readTlsChoice, type TlsChoice } from '../../tools/postgres-tls.js';

export interface DatabaseUrl {
  /** Without the parameters of TLS, to which pg gives other meanings. */
  readonly connectionString: string;
  readonly choice: TlsChoice;
  /** Reads the certificates afresh, as they may have been renewed. */
  attempts(): Attempt[];
}

const TAKEN = /^(?:ssl|sslmode|sslrootcert|sslcert|sslkey|sslpassword|channel_binding|uselibpqcompat)=/;
const refuse = (fault: string): MollyError => new MollyError('BAD_INPUT', `The URL of --database ${fault}.`);

/** As with psql, a parameter that the URL lacks comes from its `PG…` variable, and a file from ~/.postgresql. */
export function readDatabaseUrl(url: string, environment: NodeJS.ProcessEnv): DatabaseUrl {
  const [, base = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
  const pairs = query.split('&').filter(Boolean);
  const given = new Map(pairs.map((pair) => [pair.replace(/=.*/s, ''), decode(pair.replace(/^[^=]*=?/, ''))]));
  const rest = pairs.filter((pair) => !TAKEN.test(pair));

  // These spellings are pg's own.
  const ssl = given.get('ssl');
  if (ssl !== undefined && !given.has('sslmode'))
    given.set('sslmode', /^(?:0|false)$/.test(ssl) ? 'disable' : 'require');
  const get = (name: string): string | undefined => {
    const value = given.get(name) ?? (environment[`PG${name.replace('_', '').toUpperCase()}`] || undefined);
    return name === 'sslmode' && value === 'no-verify' ? 'require' : value;
  };
  const choice = readTlsChoice(get, refuse);

  function pem(parameter: string, usualName: string): string | undefined {
    const usual = path.join(environment.HOME ?? os.homedir(), '.postgresql', usualName);
    const file = get(parameter) || (fs.existsSync(usual) ? usual : undefined);
    return file === undefined || file === 'system' ? undefined : readPem(file, parameter, refuse);
  }

  const host = given.get('host') || decode(/^\w+:\/\/(?:[^/]*@)?([^/]*)/.exec(base)?.[1] ?? '') || environment.PGHOST;
  const isSocket = /^(?:\/|socket:)/.test(base) || host?.startsWith('/');
  return {
    connectionString: rest.length > 0 ? `${base}?${rest.join('&')}` : base,
    choice,
    attempts() {
      if (isSocket || choice.mode === 'disable') return [{ ssl: false }];
      const [ca, cert, key] = [
        pem('sslrootcert', 'root.crt'),
        pem('sslcert', 'postgresql.crt'),
        pem('sslkey', 'postgresql.key'),
      ];
      return attemptsFor(choice, { ca, cert, key, passphrase: given.get('sslpassword') }, refuse);
    },
  };
}
