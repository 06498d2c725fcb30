import { MollyError, messageOf } from '../../model/errors.js';
import { quote } from '../../model/path.js';
import { variablePrefix } from '../credentials.js';
import type { Storage, StorageKind } from '../storage.js';
import { isWanted } from './files.js';
import { schemeOf } from './public-path.js';
import { Site } from './site.js';
import { parseRemoteUrl, type RemoteUrl } from './url.js';

/** What a remote kind implements. Any error that is no `MollyError` is reported as UNAVAILABLE. */
export type Adapter = Required<Pick<Storage, 'list' | 'read' | 'close'>> & Pick<Storage, 'write'>;

export interface RemoteKind extends StorageKind {
  readonly schemes: readonly string[];
}

export interface Definition<Place> {
  readonly schemes: readonly string[];
  readonly parameters?: readonly string[] | 'any';
  readonly transactional: boolean;
  readonly readOnly?: boolean;
  /** Whether its adapter calls `site.onChange`. */
  readonly watches?: boolean;
  /** Reads this kind's own part of the URL. Throws BAD_INPUT. */
  locate(url: RemoteUrl): Place;
  /** Imported on first use, so that a server pays only for the kinds that it has. */
  load(): Promise<new (site: Site, place: Place) => Adapter>;
}

export function remoteKind<Place>(definition: Definition<Place>): RemoteKind {
  const { schemes, parameters, transactional, readOnly, watches } = definition;
  return {
    schemes,
    accepts: (path) => schemes.includes(schemeOf(path) ?? ''),
    open(path, context) {
      const url = parseRemoteUrl(path, parameters);
      const place = definition.locate(url);
      // Throws for a bad name, now rather than at the first listing.
      variablePrefix(url);
      const site = new Site(url, context);
      const { write, ...reading } = guard(site, async () => new (await definition.load())(site, place));
      const watch = (onEvent: () => void): void => {
        site.onChange = onEvent;
      };
      return { transactional, ...reading, ...(readOnly ? {} : { write }), ...(watches ? { watch } : {}) };
    },
  };
}

/** Starts the adapter when it is first needed, and lets no error out without a code or with a secret. */
function guard(site: Site, create: () => Promise<Adapter>): Required<Adapter> {
  let adapter: Promise<Adapter> | undefined;
  const running = new Set<Promise<unknown>>();

  async function use<T>(work: (adapter: Adapter) => Promise<T>): Promise<T> {
    site.closed.throwIfAborted();
    adapter ??= create();
    const result = adapter.then(work);
    running.add(result);
    try {
      return await result;
    } catch (error) {
      const { code, message } = error instanceof MollyError ? error : site.unavailable(messageOf(error));
      throw new MollyError(code, site.redact(message));
    } finally {
      running.delete(result);
    }
  }

  return {
    list: () => use((remote) => remote.list()),
    read: (file) => use((remote) => remote.read(file)),
    async write(writes, authorship, lastCheck) {
      const stray = writes.find(({ file }) => !isWanted(site.context, file));
      if (stray) throw new MollyError('BAD_INPUT', `${quote(stray.file)} is not a file that this storage holds.`);
      await use(async (remote) => remote.write?.(writes, authorship, lastCheck));
    },
    async close() {
      site.close();
      await Promise.allSettled(running);
      await adapter?.then(
        (remote) => remote.close(),
        () => undefined,
      );
    },
  };
}
