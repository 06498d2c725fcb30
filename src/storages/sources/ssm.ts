import aws4, { type Credentials } from 'aws4';
import { MollyError } from '../../model/errors.js';
import { backoff, delay } from '../../tools/backoff.js';
import { variablePrefix } from '../credentials.js';
import { gather, type Pair } from './gather.js';
import { jsonOf, type Server } from './http.js';
import type { ParametersPlace } from './places.js';
import { type Contents, Source } from './source.js';

const MOST_THROTTLES = 6;
const FIELDS = [
  'ACCESS_KEY_ID',
  'SECRET_ACCESS_KEY',
  'SESSION_TOKEN',
  'ROLE_ARN',
  'WEB_IDENTITY_TOKEN',
  'STS_ENDPOINT',
] as const;
const LOGIN_FAULT = /AccessDenied|UnrecognizedClient|Signature|ExpiredToken/;

interface Page {
  Parameters: { Name: string; Type: string; Value: string }[];
  NextToken: string;
  __type: string;
  message: string;
  Message: string;
}

function awsOrigin(service: 'ssm' | 'sts', region: string): string {
  return `https://${service}.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
}

/** The parameters under a path of AWS Systems Manager's Parameter Store, decrypted. */
export class SsmSource extends Source<ParametersPlace> {
  /** Keys had for a web identity token. By `performance.now()`, new ones are `due` halfway to when these end. */
  #session: { readonly keys: Credentials; readonly due: number; readonly ends: number } | undefined;

  protected async fetch(): Promise<Contents> {
    const { prefix, endpoint } = this.place;
    const given = await this.server(endpoint);
    const server = endpoint ? given : { ...given, base: awsOrigin('ssm', this.site.url.host) };
    const keys = await this.#keys(server);
    const pairs: Pair[] = [];
    // A page may be empty and still have a next.
    await this.eachPage(async (token) => {
      const { Parameters = [], NextToken } = await this.#page(server, keys, token);
      for (const { Name, Type, Value } of Parameters) {
        const key = Name.replace(/^\//, '').slice(prefix.length);
        pairs.push({ key, bytes: Buffer.from(Value), sensitive: Type === 'SecureString' });
      }
      return NextToken;
    });
    return gather(pairs, this.site.context);
  }

  async #page(server: Server, keys: Credentials, NextToken: string | undefined): Promise<Partial<Page>> {
    const Path = `/${this.place.prefix.slice(0, -1)}`;
    const body = JSON.stringify({ Path, Recursive: true, WithDecryption: true, MaxResults: 10, NextToken });
    for (let attempt = 1; ; attempt++) {
      const headers = { 'Content-Type': 'application/x-amz-json-1.1', 'X-Amz-Target': 'AmazonSSM.GetParametersByPath' };
      const request = { service: 'ssm', region: this.site.url.host, host: new URL(server.base).host, headers, body };
      const signed = Object.entries(aws4.sign(request, keys).headers ?? {}).map(([name, value]) => [name, `${value}`]);
      const reply = await this.http.ask(server, { path: '/', body, headers: Object.fromEntries(signed) });
      const page = jsonOf<Page>(reply.bytes) ?? {};
      if (reply.status === 200 && Array.isArray(page.Parameters)) return page;
      const { __type: type = '', message = page.Message ?? '' } = page;
      if (LOGIN_FAULT.test(type)) this.#session = undefined;
      if (attempt === MOST_THROTTLES || !(type.includes('Throttling') || reply.status === 429)) {
        // A message about a signature quotes the request, with its session token.
        const reason = type.includes('Signature') ? type : `${type} ${message}`;
        throw this.http.refusal(reply, reason, LOGIN_FAULT.test(type) || undefined);
      }
      await delay(backoff(attempt), this.site.closed);
    }
  }

  async #keys(server: Server): Promise<Credentials> {
    const set = await this.site.fields(FIELDS, this.place.endpoint);
    const { ACCESS_KEY_ID: accessKeyId, SECRET_ACCESS_KEY: secretAccessKey, SESSION_TOKEN: sessionToken } = set;
    if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey, sessionToken };
    const { ROLE_ARN: RoleArn, WEB_IDENTITY_TOKEN: WebIdentityToken } = set;
    if (!RoleArn || !WebIdentityToken) {
      const needs = 'ACCESS_KEY_ID and SECRET_ACCESS_KEY, or ROLE_ARN and WEB_IDENTITY_TOKEN_FILE';
      throw new MollyError('BAD_INPUT', `SSM needs ${variablePrefix(this.site.url)}${needs}.`);
    }
    if (this.#session && performance.now() < this.#session.due) return this.#session.keys;
    const base = set.STS_ENDPOINT ?? awsOrigin('sts', this.site.url.host);
    return this.#assumeRole({ ...server, base }, { RoleArn, WebIdentityToken }).catch((error: unknown) => {
      // STS throttles and fails apart from SSM, which still takes the keys in hand.
      if (this.#session && performance.now() < this.#session.ends) return this.#session.keys;
      throw error;
    });
  }

  async #assumeRole(sts: Server, role: Readonly<Record<string, string>>): Promise<Credentials> {
    const form = { Action: 'AssumeRoleWithWebIdentity', Version: '2011-06-15', RoleSessionName: 'mollydb', ...role };
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const reply = await this.http.ask(sts, { path: '/', headers, body: String(new URLSearchParams(form)) });
    // Keys and times hold nothing that XML escapes.
    const field = (name: string): string => new RegExp(`<${name}>([^<]*)<`).exec(`${reply.bytes}`)?.[1]?.trim() ?? '';
    const [accessKeyId, secretAccessKey, sessionToken] = [
      field('AccessKeyId'),
      field('SecretAccessKey'),
      field('SessionToken'),
    ];
    if (!accessKeyId || !secretAccessKey || !sessionToken) {
      throw this.http.refusal(reply, `STS: ${field('Code')} ${field('Message')}`, reply.status === 400 || undefined);
    }
    this.site.hide(sessionToken);
    const keys = { accessKeyId, secretAccessKey, sessionToken };
    const [now, msLeft] = [performance.now(), Date.parse(field('Expiration')) - Date.now()];
    this.#session = { keys, due: now + msLeft / 2, ends: now + msLeft };
    return keys;
  }
}
