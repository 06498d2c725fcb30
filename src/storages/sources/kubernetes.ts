import fs from 'node:fs/promises';
import path from 'node:path';
import { codeOf, MollyError } from '../../model/errors.js';
import { withBrackets } from '../../tools/brackets.js';
import { variablePrefix } from '../credentials.js';
import { gather, type Pair } from './gather.js';
import { jsonOf, type Server } from './http.js';
import { type Contents, Source, type Watch } from './source.js';

const PAGE_OBJECTS = '200';
const KINDS = { configmaps: 'ConfigMapList', secrets: 'SecretList' } as const;
type Kind = keyof typeof KINDS;

interface Page {
  kind: string;
  metadata: { resourceVersion?: string; continue?: string };
  items: { metadata: { name: string }; data?: Record<string, string | null>; binaryData?: Record<string, string> }[];
  message: string;
}

interface Event {
  type: string;
  object: { code?: number };
}

/** The ConfigMaps and Secrets of a namespace. */
export class KubernetesSource extends Source<string> {
  /** Where a pod's own account is mounted. */
  accountDirectory = '/var/run/secrets/kubernetes.io/serviceaccount';

  protected async fetch(): Promise<Contents> {
    const set = variablePrefix(this.site.url);
    const server = await (set ? this.#serverOfSet(set) : this.#ownServer());
    const pairs: Pair[] = [];
    const watches: Watch[] = [];
    for (const kind of ['configmaps', 'secrets'] as const) {
      if (!this.site.context.wantsFolder(kind)) continue;
      const version = await this.#list(server, kind, pairs);
      watches.push((signal) => this.#changed(server, kind, version, signal));
    }
    return { ...(await gather(pairs, this.site.context, 2)), watches };
  }

  /** Adds to `pairs`, and answers the list's version. A page that has expired fails the whole. */
  async #list(server: Server, kind: Kind, pairs: Pair[]): Promise<string> {
    const sensitive = kind === 'secrets';
    let version = '';
    await this.eachPage(async (token) => {
      const query = token ? { limit: PAGE_OBJECTS, continue: token } : { limit: PAGE_OBJECTS };
      const reply = await this.http.ask(server, { path: this.#path(kind, query) });
      const page = jsonOf<Page>(reply.bytes);
      if (reply.status !== 200 || page?.kind !== KINDS[kind] || !page.metadata?.resourceVersion) {
        throw this.http.refusal(reply, page?.message);
      }
      version = page.metadata.resourceVersion;
      for (const { metadata, data, binaryData } of page.items ?? []) {
        const add = (values: typeof data, encoding: BufferEncoding): void => {
          for (const [key, value] of Object.entries(values ?? {})) {
            pairs.push({
              key: `${kind}/${metadata.name}/${key}`,
              bytes: Buffer.from(value ?? '', encoding),
              sensitive,
            });
          }
        };
        add(data, sensitive ? 'base64' : 'utf8');
        add(binaryData, 'base64');
      }
      return page.metadata.continue;
    });
    return version;
  }

  /** A version that is too old ends the watch with an event of code 410, and calls for a listing as a change does. */
  async #changed(server: Server, kind: Kind, resourceVersion: string, signal: AbortSignal): Promise<void> {
    const request = { path: this.#path(kind, { watch: 'true', resourceVersion }) };
    for await (const { type = '', object } of this.http.stream<Event>(server, request, signal)) {
      if (['ADDED', 'MODIFIED', 'DELETED'].includes(type) || object?.code === 410) return;
      if (type !== 'BOOKMARK') throw this.site.unavailable('it ended the watch');
    }
  }

  #path(kind: Kind, parameters: Readonly<Record<string, string | undefined>>): string {
    const query = new URLSearchParams(parameters as Record<string, string>);
    const labels = this.site.url.parameters.get('labels');
    if (labels) query.set('labelSelector', labels);
    // Helm keeps each release of a chart, whole, as a Secret.
    if (kind === 'secrets') query.set('fieldSelector', 'type!=helm.sh/release.v1');
    return `/api/v1/namespaces/${this.place}/${kind}?${query}`;
  }

  async #serverOfSet(set: string): Promise<Server> {
    const { SERVER: base = '', TOKEN } = await this.site.fields(['SERVER', 'TOKEN']);
    if (!/^https?:\/\//.test(base) || !URL.canParse(base)) {
      throw new MollyError('BAD_INPUT', `Set ${set}SERVER to the URL of the cluster's API server.`);
    }
    return { ...(await this.server()), base, headers: { authorization: TOKEN && `Bearer ${TOKEN}` } };
  }

  /** The pod's token goes only to the server that the pod was told of. The kubelet replaces it, so it is read anew. */
  async #ownServer(): Promise<Server> {
    const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = this.site.context.environment;
    if (!host) {
      throw new MollyError('BAD_INPUT', 'This server is not in a pod. Add ?credentials=NAME, for a set with a SERVER.');
    }
    const read = (name: string): Promise<string> =>
      fs.readFile(path.join(this.accountDirectory, name), 'utf8').catch((error: unknown) => {
        throw this.site.unavailable(`the ${name} of the pod's service account can't be read (${codeOf(error)})`);
      });
    const [token, ca] = [(await read('token')).trim(), await read('ca.crt')];
    this.site.hide(token);
    const base = `https://${withBrackets(host)}:${port}`;
    return { base, tls: { ca }, headers: { authorization: `Bearer ${token}` }, direct: true };
  }
}
