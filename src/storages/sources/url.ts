import { MollyError } from '../../model/errors.js';
import { basicToken } from '../credentials.js';
import type { Reply } from './http.js';
import type { FilePlace } from './places.js';
import { type Contents, Source } from './source.js';

const SETTLED_MS = 2000;

/** One file on a web server. No message quotes a reply or the query, since either may hold a secret. */
export class UrlSource extends Source<FilePlace> {
  #last: { readonly bytes: Buffer; readonly etag: string | undefined } | undefined;

  protected async fetch(): Promise<Contents> {
    const { file, target } = this.place;
    const headers = { authorization: await this.#authorization(), 'if-none-match': this.#last?.etag };
    const cutAt = this.site.context.limits.fileBytes;
    const reply = await this.http.ask(await this.server(), { path: target, headers, cutAt });
    if (reply.status !== 304 || !this.#last?.etag) {
      this.#check(reply);
      this.#last = { bytes: reply.bytes, etag: isSettled(reply) ? reply.header('etag') : undefined };
    }
    return { files: new Map([[file, { bytes: this.#last.bytes }]]) };
  }

  async #authorization(): Promise<string | undefined> {
    const login = await this.site.credentials();
    if (login.user || login.password) return `Basic ${basicToken(login)}`;
    const { TOKEN } = await this.site.fields(['TOKEN']);
    return TOKEN && `Bearer ${TOKEN}`;
  }

  #check(reply: Reply): void {
    const { status, header, bytes } = reply;
    if (status === 404 || status === 410) {
      throw new MollyError('NOT_FOUND', `${this.site.url.authority} answered ${status} for ${this.place.file}.`);
    }
    if (status !== 200) throw this.http.refusal(reply);
    if ((header('content-encoding') ?? 'identity') !== 'identity') {
      throw this.site.unavailable('it sent the file compressed, though it was asked not to');
    }
    // A login page would pass for YAML or properties.
    if (header('content-type')?.includes('html') && /^\s*</.test(bytes.toString('utf8', 0, 1024))) {
      throw this.site.unavailable('it sent a web page. Check the login, and that the URL is that of the raw file');
    }
  }
}

/** nginx makes an ETag of the size and the time in seconds, so a fresh file can change and keep it. */
function isSettled({ header }: Reply): boolean {
  return !(Date.parse(header('date') ?? '') - Date.parse(header('last-modified') ?? '') < SETTLED_MS);
}
