import { MollyError } from '../model/errors.js';
import { delay } from '../tools/backoff.js';
import { type Endpoint, pauseAfter, subscribe } from './transport.js';

export interface Follower<Revision> {
  /** A selector. */
  readonly path: string | undefined;
  /** The fields of `Revision` to ask for beside `number`. */
  readonly fields?: string;
  readonly after: number;
  onRevision(revision: Revision): void | Promise<void>;
  /** Called each time that the subscription opens. */
  onOpen?(): Promise<void>;
  /** The server no longer has the revisions that are needed. Answers the one to go on from, or throws to end. */
  onLost(error: MollyError): Promise<number>;
  /** Called once for each outage. It may throw to end. */
  onError(error: MollyError): void;
}

/** Hands over each revision once and in order, reconnecting from the last one, until the signal is aborted. */
export async function follow<Revision extends { readonly number: number }>(
  endpoint: Endpoint,
  follower: Follower<Revision>,
  signal: AbortSignal,
): Promise<void> {
  const query = `subscription ($path: String, $after: Int) { changes(path: $path, afterRevision: $after) { number ${follower.fields ?? ''} } }`;
  let { after } = follower;
  let lost: MollyError | undefined;
  let reported: string | undefined;
  for (let failures = 1; !signal.aborted; failures++) {
    try {
      if (lost) after = await follower.onLost(lost);
      lost = undefined;
      for await (const event of subscribe<{ changes: Revision }>(
        endpoint,
        query,
        { path: follower.path, after },
        signal,
      )) {
        await (event ? follower.onRevision(event.changes) : follower.onOpen?.());
        after = event?.changes.number ?? after;
        [failures, reported] = [1, undefined];
      }
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof MollyError) || error === lost) throw error;
      // BAD_INPUT is a revision that the server has never had: its journal has been replaced.
      if (error.code === 'COMPACTED' || error.code === 'BAD_INPUT') lost = error;
      else if (reported !== error.code) follower.onError(error);
      reported = error.code;
      await delay(pauseAfter(error, failures), signal);
    }
  }
}
