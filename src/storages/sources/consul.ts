import { delay } from '../../tools/backoff.js';
import { gather } from './gather.js';
import { jsonOf, type Reply, type Server } from './http.js';
import { encodePath } from './places.js';
import { type Contents, Source } from './source.js';

const REST_MS = 1000;

interface Row {
  Key: string;
  Value: string | null;
}

/** The keys under a prefix of Consul's store. */
export class ConsulSource extends Source<string> {
  protected async fetch(): Promise<Contents> {
    const { TOKEN } = await this.site.fields(['TOKEN']);
    const server = { ...(await this.server()), headers: { 'x-consul-token': TOKEN } };
    const reply = await this.#ask(server, 'consistent');
    const rows = reply.status === 404 ? [] : jsonOf<Row[]>(reply.bytes);
    if (!Array.isArray(rows)) throw this.http.refusal(reply);
    // Consul leaves out the keys that may not be read, and says so only to a request that has a token.
    const isBlind = !TOKEN && rows.length === 0 && reply.header('x-consul-default-acl-policy') === 'deny';
    if (isBlind || reply.header('x-consul-results-filtered-by-acls') === 'true') {
      throw this.http.refusal(reply, 'it needs a TOKEN that may read every key under the prefix', true);
    }
    const pairs = (rows as Row[]).map(({ Key, Value }) => ({
      key: Key.slice(this.place.length),
      bytes: Buffer.from(Value ?? '', 'base64'),
    }));
    const watch = (signal: AbortSignal): Promise<void> => this.#changed(server, indexOf(reply), signal);
    return { ...(await gather(pairs, this.site.context)), watches: [watch] };
  }

  /** An index that has gone backwards counts too, and the listing that follows starts afresh from its own. */
  async #changed(server: Server, index: string, signal: AbortSignal): Promise<void> {
    while (indexOf(await this.#ask(server, `index=${index}&wait=60s`, signal)) === index) await delay(REST_MS, signal);
  }

  /** A 404 is an empty prefix, but only Consul's own, which has an index. */
  async #ask(server: Server, query: string, signal?: AbortSignal): Promise<Reply> {
    const reply = await this.http.ask(server, { path: `/v1/kv/${encodePath(this.place)}?recurse&${query}` }, signal);
    if ([200, 404].includes(reply.status) && /^\d+$/.test(reply.header('x-consul-index') ?? '')) return reply;
    throw this.http.refusal(reply, reply.header('content-type')?.startsWith('text/plain') && reply.bytes.toString());
  }
}

/** A query with the index 0 would not block. */
function indexOf({ header }: Reply): string {
  return header('x-consul-index')?.replace(/^0+$/, '') || '1';
}
