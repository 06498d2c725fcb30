import { type Grant, Rights } from '../model/rights.js';
import { digestOf, newToken } from '../server/access/tokens.js';
import { selectorOf } from './remote/targets.js';

const whole = (selector: string): string => selectorOf(selector) ?? selector;

/** The whole output is YAML, but only the entry goes to standard output: `>> tokens.yml` keeps the token out of the file. */
export function printToken(asked: Grant): void {
  const { name, read, write, secrets, admin } = new Rights({
    ...asked,
    read: asked.read.map(whole),
    write: asked.write.map(whole),
  }).grant;
  const token = newToken();
  const fields = { name, sha256: digestOf(token), ...(admin ? { admin } : { read, write, secrets }) };
  console.error(`# The token, shown only this once: ${token}`);
  console.log(
    Object.entries(fields)
      .map(([field, value], i) => `${i === 0 ? '-' : ' '} ${field}: ${JSON.stringify(value)}`)
      .join('\n'),
  );
}
