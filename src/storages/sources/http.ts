import type { Agent, Dispatcher } from 'undici';
import { codeOf, MollyError, messageOf } from '../../model/errors.js';
import { createDispatcher, type DispatcherOptions } from '../../tools/dispatcher.js';
import { printable } from '../../tools/printable.js';
import type { Site } from '../remote/site.js';

const MOST_REPLY_BYTES = 128 * 1024 * 1024;
const LONGEST_REASON = 300;
const NEWLINE = 10;

/** A server to ask, and how to get in. */
export interface Server {
  /** An origin, perhaps with a path that every request's path follows. */
  readonly base: string;
  readonly headers?: Readonly<Record<string, string | undefined>>;
  readonly tls?: DispatcherOptions['tls'];
  /** Set for a server that is never reached through `--proxy`. */
  readonly direct?: boolean;
}

export interface Request {
  readonly path: string;
  /** With one, the request is a POST. */
  readonly body?: string;
  readonly headers?: Server['headers'];
  /** A longer reply is cut just past this, in place of being refused. */
  readonly cutAt?: number;
}

export interface Reply {
  readonly status: number;
  readonly bytes: Buffer;
  header(name: string): string | undefined;
}

/** Undefined for what is no JSON: the parser's message would quote the text, which may be a secret. */
export function jsonOf<Shape>(bytes: Buffer): Partial<Shape> | undefined {
  try {
    return JSON.parse(bytes.toString()) ?? undefined;
  } catch {
    return undefined;
  }
}

/** One source's requests. They go only where the host guard allows, and follow no redirect. */
export class Http {
  readonly #site: Site;
  #client: { readonly agent: Agent; readonly tls: string } | undefined;

  constructor(site: Site) {
    this.#site = site;
  }

  /** Answers within the storage's time-out; or, given a signal, waits for as long as that allows. */
  async ask(server: Server, request: Request, signal?: AbortSignal): Promise<Reply> {
    const over = new AbortController();
    const reply = this.#send(server, request, signal ?? over.signal).then((sent) => this.#collect(sent, request));
    try {
      return await (signal ? reply : this.#site.inTime(reply));
    } catch (error) {
      over.abort();
      if (error instanceof MollyError) throw error;
      const [code = '', message] = [codeOf(error), messageOf(error)];
      if (/^(?:ENOTFOUND|EAI_)/.test(code)) throw this.#site.unavailable(`its name does not resolve (${code})`);
      throw this.#site.unavailable(message.includes(code) ? message : `${message} (${code})`);
    }
  }

  /** The lines of a stream of JSON. It never just ends: a stream that is refused or closed throws. */
  async *stream<Shape>(server: Server, request: Request, signal: AbortSignal): AsyncGenerator<Partial<Shape>> {
    const sent = await this.#send(server, request, signal);
    if (sent.statusCode !== 200) throw this.refusal(await this.#collect(sent, request));
    let line: Buffer[] = [];
    for await (let chunk of sent.body as AsyncIterable<Buffer>) {
      for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE)) {
        yield jsonOf<Shape>(Buffer.concat([...line, chunk.subarray(0, end)])) ?? {};
        [line, chunk] = [[], chunk.subarray(end + 1)];
      }
      line.push(chunk);
      if (line.reduce((size, { length }) => size + length, 0) > MOST_REPLY_BYTES) break;
    }
    throw this.#site.unavailable('it ended the watch');
  }

  /** The outage that a reply stands for, when it is not the one hoped for. `reason` is the server's own. */
  refusal({ status }: Reply, reason?: unknown, isLogin = status === 401 || status === 403): MollyError {
    const text = typeof reason === 'string' ? this.#site.redact(reason).replace(/\s+/g, ' ').trim() : '';
    const said = text ? `${status}: ${printable(text.slice(0, LONGEST_REASON))}` : status;
    if (isLogin) return this.#site.unavailable(`it refused the login, or the login lacks a right (${said})`);
    if (status === 200) return this.#site.unavailable('its answer is not what this kind of server sends');
    const isRedirect = status >= 300 && status < 400 && status !== 304;
    return this.#site.unavailable(
      isRedirect ? 'it redirects, and redirects are not followed. Register the final URL' : `it answered ${said}`,
    );
  }

  async close(): Promise<void> {
    await this.#client?.agent.destroy();
  }

  async #send(server: Server, { path, body, headers }: Request, signal: AbortSignal): Promise<Dispatcher.ResponseData> {
    this.#site.closed.throwIfAborted();
    const { origin, pathname } = new URL(server.base);
    const all = { 'user-agent': 'mollydb', 'accept-encoding': 'identity', ...server.headers, ...headers };
    return this.#agentFor(server).request({
      origin,
      path: pathname.replace(/\/$/, '') + path,
      method: body === undefined ? 'GET' : 'POST',
      headers: all,
      body: body ?? null,
      signal,
    });
  }

  async #collect({ statusCode, headers, body }: Dispatcher.ResponseData, { cutAt }: Request): Promise<Reply> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of body as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      size += chunk.length;
      if (size <= (cutAt ?? MOST_REPLY_BYTES)) continue;
      if (cutAt === undefined) throw this.#site.unavailable('its answer is too long. Register a narrower part of it');
      break;
    }
    return { status: statusCode, bytes: Buffer.concat(chunks), header: (name) => headers[name]?.toString() };
  }

  /** Rotated certificates take new connections. */
  #agentFor({ tls, direct }: Server): Agent {
    const text = JSON.stringify(tls ?? {});
    if (this.#client?.tls === text) return this.#client.agent;
    void this.close();
    const { context, url } = this.#site;
    const proxy = direct ? undefined : context.proxy;
    const agent = createDispatcher({ guard: context.hosts, proxy, tls, connectTimeoutMs: url.timeoutMs });
    this.#client = { agent, tls: text };
    return agent;
  }
}
