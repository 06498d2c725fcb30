import fs from 'node:fs';
import { codeOf, MollyError, messageOf } from '../model/errors.js';
import { type Grant, Rights } from '../model/rights.js';
import { digestOf, newToken } from '../server/access/tokens.js';
import { selectorOf } from './remote/targets.js';

const whole = (selector: string): string => selectorOf(selector) ?? selector;

/** A file that exists may hold the only copy of a token in use, so it is never replaced. */
function saveToken(file: string, token: string): void {
  try {
    fs.writeFileSync(file, `${token}\n`, { flag: 'wx', mode: 0o600 });
  } catch (error) {
    if (codeOf(error) === 'EEXIST') throw new MollyError('ALREADY_EXISTS', `${file} exists, so no token was made.`);
    throw new MollyError(
      'BAD_INPUT',
      `${file}, named by --save, can't be written: ${codeOf(error) ?? messageOf(error)}.`,
    );
  }
}

/** The whole output is YAML, but only the entry goes to standard output: `>> tokens.yml` keeps the token out of the file. */
export function printToken(asked: Grant, file: string | undefined): void {
  const { name, read, write, secrets, admin } = new Rights({
    ...asked,
    read: asked.read.map(whole),
    write: asked.write.map(whole),
  }).grant;
  const token = newToken();
  const fields = { name, sha256: digestOf(token), ...(admin ? { admin } : { read, write, secrets }) };
  if (file === undefined) console.error(`# The token, shown only this once: ${token}`);
  else saveToken(file, token);
  console.log(
    Object.entries(fields)
      .map(([field, value], i) => `${i === 0 ? '-' : ' '} ${field}: ${JSON.stringify(value)}`)
      .join('\n'),
  );
}
