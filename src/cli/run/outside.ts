import { follow } from '../../client/follow.js';
import { type Endpoint, request } from '../../client/transport.js';
import { MollyError } from '../../model/errors.js';
import { type Address, documentPath, formatPath, SCHEME } from '../../model/path.js';

export interface OutsideProperty {
  readonly value: string;
  readonly resolved: boolean;
  readonly sensitive: boolean;
}

/** By path. Null where there is none. */
export type OutsideProperties = ReadonlyMap<string, OutsideProperty | null>;

/** The properties that templates read beyond the config. It follows the storages of all that it has read. */
export class Outside {
  onChange: () => void = () => undefined;
  readonly #endpoint: Endpoint;
  readonly #onError: (error: unknown) => void;
  readonly #signal: AbortSignal;
  readonly #followed = new Set<string>();
  /** The newest that was read or announced. */
  #revision = 0;

  constructor(endpoint: Endpoint, onError: (error: unknown) => void, signal: AbortSignal) {
    this.#endpoint = endpoint;
    this.#onError = onError;
    this.#signal = signal;
  }

  /** In one query, so at one revision. */
  async read(addresses: readonly Address[]): Promise<OutsideProperties> {
    const paths = [...new Set(addresses.map(formatPath))];
    if (paths.length === 0) return new Map();
    const fields = paths.map(
      (path, i) => `p${i}: property(path: ${JSON.stringify(path)}) { value resolved sensitive }`,
    );
    const atLeast = this.#revision;
    const data = await request<{ revision: number; [alias: `p${number}`]: OutsideProperty | null }>(
      { timeout: 10, ...this.#endpoint },
      `{ revision ${fields.join(' ')} }`,
      {},
      this.#signal,
    );
    // Another node may answer, and lag. No later event would put that right.
    if (data.revision < atLeast)
      throw new MollyError('UNAVAILABLE', 'The server is behind a revision that it announced.');
    this.#revision = Math.max(this.#revision, data.revision);
    for (const { storage, document, profiles } of addresses)
      this.#follow(
        profiles === undefined ? SCHEME + storage : documentPath(storage, document, profiles),
        data.revision,
      );
    return new Map(paths.map((path, i) => [path, data[`p${i}`] ?? null]));
  }

  #follow(path: string, after: number): void {
    if (this.#followed.has(path)) return;
    this.#followed.add(path);
    const onRevision = ({ number }: { number: number }): void => {
      this.#revision = Math.max(this.#revision, number);
      this.onChange();
    };
    const onOpen = async (): Promise<void> => this.onChange();
    const onLost = async (): Promise<number> => {
      this.#revision = (await request<{ revision: number }>(this.#endpoint, '{ revision }', {}, this.#signal)).revision;
      return this.#revision;
    };
    const follower = { path, after, onOpen, onRevision, onLost, onError: this.#onError };
    follow(this.#endpoint, follower, this.#signal).catch(this.#onError);
  }
}
