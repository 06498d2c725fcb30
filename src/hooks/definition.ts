import { createHmac, randomBytes } from 'node:crypto';
import { MollyError } from '../model/errors.js';
import type { HookDefinition, HookInput } from '../model/hook.js';
import { quote } from '../model/path.js';
import { parseSelector } from '../model/selector.js';
import type { HostGuard } from '../tools/host-guard.js';

const VERBS = ['POST', 'PUT', 'PATCH', 'DELETE', 'GET'];
const SECRET_PREFIX = 'whsec_';
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/;
const RESERVED_HEADER =
  /^(?:webhook-.*|mollydb-.*|host|content-length|transfer-encoding|connection|keep-alive|upgrade|expect|te|trailer)$/;

const refuse = (message: string): MollyError => new MollyError('BAD_INPUT', message);

export const newSecret = (): string => SECRET_PREFIX + randomBytes(32).toString('base64');

/** Refuses a bad URL, verb, header, secret or selector. */
export function define(id: string, input: HookInput, hosts: HostGuard, file?: string): HookDefinition {
  const { uri, path, format } = input;
  const url = URL.canParse(uri) ? new URL(uri) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol) || /[\s\p{Cc}]/u.test(uri)) {
    throw refuse(
      "A hook's uri must be an http:// or https:// URL with no spaces, such as http://localhost:3000/config.",
    );
  }
  hosts.check(url.hostname);
  const verb = input.verb.toUpperCase();
  if (!VERBS.includes(verb))
    throw refuse(`${quote(input.verb)} is not a verb for a hook. Use one of ${VERBS.join(', ')}.`);
  parseSelector(path);
  const secret = input.secret ?? undefined;
  if (secret !== undefined && keyOf(secret).length === 0)
    throw refuse(`A secret can't be empty, and after ${SECRET_PREFIX} it must be base64.`);
  const headers = checkHeaders(input.headers ?? {});
  // Left out unless it is set, so that a stored hook still equals its file.
  const retryRefused = input.retryRefused || undefined;
  return { id, uri, path, verb, format, headers, secret, retryRefused, file, created: Date.now() };
}

function checkHeaders(given: unknown): Record<string, string> {
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw refuse('headers must be an object of names and values.');
  return Object.fromEntries(
    Object.entries(given).map(([name, value]: [string, unknown]) => {
      if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name))
        throw refuse("A header's name may hold only letters, digits and marks such as - and _.");
      if (RESERVED_HEADER.test(name.toLowerCase())) throw refuse(`The header ${quote(name)} is set by the server.`);
      if (typeof value === 'object' || !/^[\t -~]*$/.test(String(value))) {
        throw refuse(`The value of the header ${quote(name)} must be printable ASCII text on one line.`);
      }
      return [name.toLowerCase(), String(value)];
    }),
  );
}

/** Standard Webhooks libraries decode a secret as base64, and take any other text with `format: "raw"`. */
function keyOf(secret: string): Buffer {
  const isPrefixed = secret.startsWith(SECRET_PREFIX);
  const body = isPrefixed ? secret.slice(SECRET_PREFIX.length) : secret;
  if (BASE64.test(body)) return Buffer.from(body, 'base64');
  return Buffer.from(isPrefixed ? '' : secret);
}

export function sign(secret: string, id: string, timestamp: string, body: string): string {
  return `v1,${createHmac('sha256', keyOf(secret)).update(`${id}.${timestamp}.${body}`).digest('base64')}`;
}

/** A hook's URL without its password. */
export function publicUri(uri: string): string {
  const url = new URL(uri);
  if (!url.password) return uri;
  url.password = '***';
  return url.href;
}
