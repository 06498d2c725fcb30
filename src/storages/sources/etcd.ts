import { isUtf8 } from 'node:buffer';
import { gather, type Pair } from './gather.js';
import { jsonOf, type Reply, type Server } from './http.js';
import { type Contents, Source } from './source.js';

const PAGE_KEYS = 500;
const LOGIN_FAULT = /auth|permission denied|user name is empty/;

/** The gateway leaves out what is empty, and gives bytes in base64 and 64-bit numbers as text. */
interface Answer {
  header: { revision?: string };
  kvs: { key: string; value?: string }[];
  more: boolean;
  token: string;
  message: string;
}

interface Event {
  result: { events?: unknown[]; canceled?: boolean; compact_revision?: string };
}

const base64 = (text: string): string => Buffer.from(text).toString('base64');

/** `0` is the character after `/`, and from NUL to NUL is every key. */
const rangeOf = (prefix: string): { key: string; range_end: string } => ({
  key: base64(prefix || '\0'),
  range_end: base64(prefix ? `${prefix.slice(0, -1)}0` : '\0'),
});

/** The keys under a prefix, through etcd's JSON gateway, all as of one revision. */
export class EtcdSource extends Source<string> {
  #token: string | undefined;

  protected async fetch(): Promise<Contents> {
    const hadToken = this.#token !== undefined;
    try {
      return await this.#fetch(await this.#logIn());
    } catch (error) {
      if (hadToken && this.#token === undefined) return this.#fetch(await this.#logIn());
      throw error;
    }
  }

  async #fetch(server: Server): Promise<Contents> {
    const pairs: Pair[] = [];
    let revision: string | undefined;
    const denied = new Map<string, Reply>();
    // Keys are written both with a first slash and without, and a URL can't tell which.
    const prefixes = this.place ? [`/${this.place}`, this.place] : [''];
    for (const prefix of prefixes) {
      const range = rangeOf(prefix);
      await this.eachPage(async (from) => {
        const body = JSON.stringify({ ...range, key: from ?? range.key, limit: PAGE_KEYS, revision });
        const reply = await this.http.ask(server, { path: '/v3/kv/range', body });
        if (reply.status === 403 && !from) return void denied.set(prefix, reply);
        const { header, kvs = [], more } = jsonOf<Answer>(reply.bytes) ?? {};
        if (reply.status !== 200 || !header?.revision) throw this.#refusal(reply);
        revision ??= header.revision;
        let key = Buffer.alloc(0);
        for (const found of kvs) {
          key = Buffer.from(found.key, 'base64');
          // A NUL has `gather` pass over a name that is not text.
          const name = isUtf8(key) ? key.toString() : key.toString().replaceAll('\uFFFD', '\0');
          const bytes = Buffer.from(found.value ?? '', 'base64');
          pairs.push({ key: prefix ? name.slice(prefix.length) : name.replace(/^\//, ''), bytes });
        }
        return more ? Buffer.concat([key, Buffer.of(0)]).toString('base64') : undefined;
      });
    }
    // A role is granted one spelling. Only keys show that it is the one in use.
    for (const reply of denied.values()) if (pairs.length === 0) throw this.#refusal(reply);
    const next = String(BigInt(revision ?? 0) + 1n);
    const watches = prefixes
      .filter((prefix) => !denied.has(prefix))
      .map((prefix) => (signal: AbortSignal) => this.#changed(server, prefix, next, signal));
    return { ...(await gather(pairs, this.site.context)), watches };
  }

  /** `created` proves nothing: a watch that is refused, or starts before a compaction, is cancelled after it. */
  async #changed(server: Server, prefix: string, from: string, signal: AbortSignal): Promise<void> {
    const body = JSON.stringify({ create_request: { ...rangeOf(prefix), start_revision: from } });
    for await (const { result } of this.http.stream<Event>(server, { path: '/v3/watch', body }, signal)) {
      if (result?.events || result?.compact_revision) return;
      if (!result || result.canceled) throw this.site.unavailable('it cancelled the watch');
    }
  }

  async #logIn(): Promise<Server> {
    const server = await this.server();
    const { user: name, password } = await this.site.credentials();
    if (name && this.#token === undefined) {
      const body = JSON.stringify({ name, password });
      const reply = await this.http.ask(server, { path: '/v3/auth/authenticate', body });
      this.#token = jsonOf<Answer>(reply.bytes)?.token;
      if (!this.#token) throw this.#refusal(reply);
      this.site.hide(this.#token);
    }
    return { ...server, headers: { authorization: this.#token } };
  }

  /** Also drops a token that has lapsed. */
  #refusal(reply: Reply): Error {
    const { message = '' } = jsonOf<Answer>(reply.bytes) ?? {};
    const isLogin = LOGIN_FAULT.test(message);
    if (isLogin) this.#token = undefined;
    return this.http.refusal(reply, message, isLogin || undefined);
  }
}
