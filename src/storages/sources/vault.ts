import { findNodeAtLocation, parseTree } from 'jsonc-parser';
import { MollyError } from '../../model/errors.js';
import { isSchemaFile } from '../../model/file-name.js';
import { quote } from '../../model/path.js';
import { delay } from '../../tools/backoff.js';
import type { Unreadable } from '../storage.js';
import { NAMED_AS_SCHEMA } from './gather.js';
import { jsonOf, type Reply, type Server } from './http.js';
import { encodePath } from './places.js';
import { type Contents, Source, type SourceFile } from './source.js';
import { VaultLogin, vaultRefusal } from './vault-login.js';

/** Stands for `.mollydb.yml`, as JSON is YAML too. */
const SETTINGS_SECRET = '.mollydb';
const READS_AT_ONCE = 8;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface Answer {
  data: { type?: string; path?: string; options?: { version?: string } | null; keys?: string[]; metadata?: object };
  errors: string[];
}

/** Where the prefix is listed and read, and where a reply has the secret. */
interface Engine {
  readonly list: string;
  readonly read: string;
  readonly data: string[];
}

/** The secrets under a path of a KV engine, each as a document. */
export class VaultSource extends Source<string> {
  readonly #login = new VaultLogin(this.site, this.http);

  protected async fetch(): Promise<Contents> {
    const enter = async (): Promise<Server> => this.#login.enter(await this.server());
    const path = `/v1/sys/internal/ui/mounts/${encodePath(this.place)}`;
    let server = await enter();
    let mount = await this.http.ask(server, { path });
    if (mount.status === 403 && (await this.#login.hasLapsed(server))) {
      server = await enter();
      mount = await this.http.ask(server, { path });
    }
    const contents = await this.#walk(server, this.#engineOf(mount));
    // A listing renews the token, so one is asked for in time, however rare the polls are.
    const renewal = (signal: AbortSignal): Promise<void> =>
      delay(Math.max(0, Math.min(this.#login.msLeft + 1, LONGEST_TIMER_MS)), signal);
    return { ...contents, watches: this.#login.msLeft === Infinity ? [] : [renewal] };
  }

  /** A read of any other engine could make a credential, at every poll. */
  #engineOf(reply: Reply): Engine {
    const { type, path = '', options } = jsonOf<Answer>(reply.bytes)?.data ?? {};
    if (reply.status !== 200 || !type || !path || !this.place.startsWith(path)) throw vaultRefusal(this.http, reply);
    if (type !== 'kv' && type !== 'generic') {
      throw new MollyError('BAD_INPUT', `${quote(path)} is a ${quote(type)} engine. Only KV engines are read.`);
    }
    if (options?.version !== '2') return { list: this.place, read: this.place, data: ['data'] };
    const prefix = this.place.slice(path.length);
    return { list: `${path}metadata/${prefix}`, read: `${path}data/${prefix}`, data: ['data', 'data'] };
  }

  async #walk(server: Server, engine: Engine): Promise<Contents> {
    const { context } = this.site;
    const files = new Map<string, SourceFile>();
    const unreadable: Unreadable[] = [];
    const skipped: Unreadable[] = [];
    const queue = [''];

    const visit = async (name: string): Promise<void> => {
      const isFolder = name === '' || name.endsWith('/');
      const isSettings = name === SETTINGS_SECRET;
      const local = isFolder ? name.slice(0, -1) : `${name}.${isSettings ? 'yml' : 'json'}`;
      if (name && !isSettings && !context.wantsFolder(isFolder ? local : name)) return;
      if (!isFolder && !context.wantsFile(local)) return;
      if (!isFolder && isSchemaFile(local)) return void skipped.push({ path: name, message: NAMED_AS_SCHEMA });
      const path = isFolder ? `${encodePath(engine.list + name)}?list=true` : encodePath(engine.read + name);
      const reply = await this.http.ask(server, { path: `/v1/${path}` });
      const { data, errors } = jsonOf<Answer>(reply.bytes) ?? {};
      // A deleted secret is still listed. A 404 that gives an error, or is not Vault's, says nothing of secrets.
      if (reply.status === 404 && (errors?.length === 0 || data?.metadata)) return;
      if (reply.status === 403 && name && !(await this.#login.hasLapsed(server))) {
        return void unreadable.push({ path: local, message: "The login's policy does not let it read this." });
      }
      const bytes = isFolder ? undefined : secretOf(reply, engine);
      if (reply.status === 200 && bytes)
        files.set(local, isSettings ? { bytes } : { bytes, literal: true, sensitive: true });
      else if (reply.status === 200 && isFolder && Array.isArray(data?.keys)) {
        for (const key of data.keys) if (key !== '' && key !== '/') queue.push(name + key);
      } else throw vaultRefusal(this.http, reply);
    };

    while (queue.length > 0) await Promise.all(queue.splice(0, READS_AT_ONCE).map(visit));
    return { files, skipped, unreadable: unreadable.sort((a, b) => (a.path < b.path ? -1 : 1)) };
  }
}

/** Cut from the reply's text, so that a long number keeps its digits. */
function secretOf({ bytes }: Reply, engine: Engine): Buffer | undefined {
  const text = bytes.toString();
  const root = jsonOf(bytes) && parseTree(text);
  const node = root && findNodeAtLocation(root, engine.data);
  return node?.type === 'object' ? Buffer.from(text.slice(node.offset, node.offset + node.length)) : undefined;
}
