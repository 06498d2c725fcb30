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
  /** By `performance.now()`: when the token lapses, and when to renew it. */
  readonly ends: number;
  readonly due: number;
}

const lastingUntil = (ends: number): Pick<Lease, 'ends' | 'due'> => ({ ends, due: (performance.now() + ends) / 2 });

/** To Vault, a token of no seconds never lapses. */
const endAfter = (seconds: number): number => (seconds > 0 ? performance.now() + seconds * 1000 : Infinity);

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
    const obtain = (): Promise<Lease> => (TOKEN ? this.#lookUp(as(TOKEN), TOKEN) : this.#logIn(as(), fields));
    if (!this.#lease || (TOKEN && TOKEN !== this.#lease.token)) this.#lease = await obtain();
    else if (this.msLeft <= 0) this.#lease = await this.#prolong(as(this.#lease.token), this.#lease, obtain);
    return as(this.#lease.token);
  }

  /** After a 403, tells a lapsed token from a path that its policy leaves out. A lapsed one is dropped. */
  async hasLapsed(server: Server): Promise<boolean> {
    const reply = await this.#http.ask(server, { path: '/v1/auth/token/lookup-self' });
    if (reply.status === 200) return false;
    if (reply.status !== 403) throw vaultRefusal(this.#http, reply);
    this.#lease = undefined;
    return true;
  }

  /**
   * Near a token's greatest age Vault grants less and less, and once its role has changed it may grant nothing. Then a
   * new login is better. But a secret id may be good for one login only, so failing that the token is used to its end.
   */
  async #prolong(server: Server, lease: Lease, obtain: () => Promise<Lease>): Promise<Lease> {
    const seconds = lease.renewable ? await this.#renew(server) : 0;
    const ends = seconds > 0 ? endAfter(seconds) : lease.ends;
    try {
      if (seconds <= lease.seconds / 2) return await obtain();
    } catch (error) {
      if (ends <= performance.now()) throw error;
    }
    return { ...lease, ...lastingUntil(ends) };
  }

  /** The seconds granted. A refusal grants none, whatever its status: Vault gives some as 500. */
  async #renew(server: Server): Promise<number> {
    const reply = await this.#http.ask(server, { path: '/v1/auth/token/renew-self', body: '{}' });
    return jsonOf<Answer>(reply.bytes)?.auth?.lease_duration ?? 0;
  }

  /** A token may lack the right to look itself up. It is then used for as long as it works. */
  async #lookUp(server: Server, token: string): Promise<Lease> {
    const reply = await this.#http.ask(server, { path: '/v1/auth/token/lookup-self' });
    if (reply.status !== 200 && reply.status !== 403) throw vaultRefusal(this.#http, reply);
    const { ttl: seconds = 0, renewable = false } = jsonOf<Answer>(reply.bytes)?.data ?? {};
    return { token, renewable, seconds, ...lastingUntil(endAfter(renewable ? seconds : 0)) };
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
    return { token, renewable, seconds, ...lastingUntil(endAfter(seconds)) };
  }
}
