import { MollyError } from '../../model/errors.js';
import { variablePrefix } from '../credentials.js';
import type { Site } from '../remote/site.js';
import { type Http, jsonOf, type Reply, type Server } from './http.js';
import { encodePath } from './places.js';

const FIELDS = ['TOKEN', 'ROLE_ID', 'SECRET_ID', 'ROLE', 'JWT', 'AUTH_PATH', 'NAMESPACE'] as const;
type Fields = Record<(typeof FIELDS)[number], string | undefined>;

interface Answer {
  auth: { client_token: string; lease_duration: number; renewable: boolean } | null;
  data: { ttl?: number; renewable?: boolean } | null;
  errors: string[];
}

interface Lease {
  readonly token: string;
  readonly renewable: boolean;
  /** What was granted at the login. */
  readonly seconds: number;
  /** By `performance.now()`: halfway through what was last granted. */
  readonly due: number;
}

const dueAfter = (seconds: number): number => (seconds > 0 ? performance.now() + seconds * 500 : Infinity);

export function vaultRefusal(http: Http, reply: Reply, isLogin?: true): MollyError {
  const { errors } = jsonOf<Answer>(reply.bytes) ?? {};
  return http.refusal(reply, Array.isArray(errors) && errors.join('; '), isLogin);
}

/** A Vault token that is kept alive: the set's own, or one from an AppRole or Kubernetes login. */
export class VaultLogin {
  readonly #site: Site;
  readonly #http: Http;
  #lease: Lease | undefined;

  constructor(site: Site, http: Http) {
    this.#site = site;
    this.#http = http;
  }

  /** How long until `enter` has a token to renew. */
  get msLeft(): number {
    return (this.#lease?.due ?? Infinity) - performance.now();
  }

  /** The server, with a token that is good for now. */
  async enter(plain: Server): Promise<Server> {
    const fields = await this.#site.fields(FIELDS);
    const as = (token?: string): Server => ({
      ...plain,
      headers: { 'x-vault-token': token, 'x-vault-namespace': fields.NAMESPACE, 'x-vault-request': 'true' },
    });
    const { TOKEN } = fields;
    let lease = TOKEN && TOKEN !== this.#lease?.token ? undefined : this.#lease;
    if (lease && this.msLeft <= 0) lease = await this.#renew(as(lease.token), lease, TOKEN !== undefined);
    lease ??= await (TOKEN ? this.#lookUp(as(TOKEN), TOKEN) : this.#logIn(as(), fields));
    this.#lease = lease;
    return as(lease.token);
  }

  /** After a 403, tells a lapsed token from a path that its policy leaves out. A lapsed one is dropped. */
  async hasLapsed(server: Server): Promise<boolean> {
    const reply = await this.#http.ask(server, { path: '/v1/auth/token/lookup-self' });
    if (reply.status === 200) return false;
    if (reply.status !== 403) throw vaultRefusal(this.#http, reply);
    this.#lease = undefined;
    return true;
  }

  /** Near a token's greatest age Vault grants less and less. Then a new login is better, if one can be had. */
  async #renew(server: Server, lease: Lease, isOnlyOne: boolean): Promise<Lease | undefined> {
    if (!lease.renewable) return undefined;
    const reply = await this.#http.ask(server, { path: '/v1/auth/token/renew-self', body: '{}' });
    // A secret id may be good for one login only, so an outage must not cost the token.
    if (reply.status >= 429) throw vaultRefusal(this.#http, reply);
    const { lease_duration: seconds = 0, renewable = false } = jsonOf<Answer>(reply.bytes)?.auth ?? {};
    const isEnough = seconds > (isOnlyOne ? 0 : lease.seconds / 2);
    return isEnough ? { ...lease, renewable, due: dueAfter(seconds) } : undefined;
  }

  /** A token may lack the right to look itself up. It is then used for as long as it works. */
  async #lookUp(server: Server, token: string): Promise<Lease> {
    const reply = await this.#http.ask(server, { path: '/v1/auth/token/lookup-self' });
    if (reply.status !== 200 && reply.status !== 403) throw vaultRefusal(this.#http, reply);
    const { ttl: seconds = 0, renewable = false } = jsonOf<Answer>(reply.bytes)?.data ?? {};
    return { token, renewable, seconds, due: dueAfter(renewable ? seconds : 0) };
  }

  async #logIn(server: Server, { ROLE_ID, SECRET_ID, ROLE, JWT, AUTH_PATH }: Fields): Promise<Lease> {
    if (!ROLE_ID && !(ROLE && JWT)) {
      const set = variablePrefix(this.#site.url) ?? 'a set named by ?credentials=, with ';
      throw new MollyError('BAD_INPUT', `Vault needs ${set}TOKEN, or ROLE_ID and SECRET_ID, or ROLE and JWT_FILE.`);
    }
    const mount = AUTH_PATH?.replace(/^\/?(?:auth\/)?|\/$/g, '') ?? (ROLE_ID ? 'approle' : 'kubernetes');
    const body = JSON.stringify(ROLE_ID ? { role_id: ROLE_ID, secret_id: SECRET_ID } : { role: ROLE, jwt: JWT });
    const reply = await this.#http.ask(server, { path: `/v1/auth/${encodePath(mount)}/login`, body });
    const auth = jsonOf<Answer>(reply.bytes)?.auth;
    if (!auth?.client_token) throw vaultRefusal(this.#http, reply, reply.status === 400 || undefined);
    const { client_token: token, lease_duration: seconds, renewable } = auth;
    this.#site.hide(token);
    return { token, renewable, seconds, due: dueAfter(seconds) };
  }
}
