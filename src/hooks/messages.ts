import { hash } from 'node:crypto';
import { type Change, kindOf, type Revision } from '../model/change.js';
import type { HookDefinition } from '../model/hook.js';
import { formatPath } from '../model/path.js';
import { type Json, toJson } from '../model/value.js';

/** One request of a hook. Its id is the same on every try, after a restart too. */
export interface Message {
  readonly id: string;
  readonly revision: number;
  readonly body: string;
  /** For the PROPERTY format: created, updated or deleted. */
  readonly change?: string;
}

const sentValue = (served: Change['after']): Json => (served?.resolved ? toJson(served) : null);

/**
 * A value that is unresolved is never sent. `isCurrent` marks the current values, which are no real revision.
 * `epoch` is the journal's: after a restore a number names another revision, which must not get the same id.
 */
export function* messagesOf(
  hook: HookDefinition,
  revision: Revision,
  isCurrent: boolean,
  epoch: string,
): Generator<Message> {
  const { number, documents } = revision;
  const idOf = (path: string): string =>
    `msg_${hash('sha256', `${epoch}${hook.id} ${hook.created} ${number} ${isCurrent} ${path}`, 'base64url').slice(0, 32)}`;
  const changes: Json[] = [];
  for (const { storage, document, profiles, changes: ofDocument } of documents) {
    for (const change of ofDocument) {
      if (change.after?.resolved === false) continue;
      if (hook.format === 'PING') return yield { id: idOf(''), revision: number, body: '{}' };
      const { key } = change;
      const path = formatPath({ storage, document, profiles, key });
      const [value, kind] = [sentValue(change.after), kindOf(change)];
      if (hook.format === 'REVISION') changes.push({ kind, path, key, value, previous: sentValue(change.before) });
      else
        yield {
          id: idOf(path),
          revision: number,
          body: JSON.stringify({ path, key, value }),
          change: kind.toLowerCase(),
        };
    }
  }
  if (changes.length === 0) return;
  const { time, author = null, message = null } = revision;
  const body = JSON.stringify({ revision: number, time: new Date(time).toISOString(), author, message, changes });
  yield { id: idOf(''), revision: number, body };
}
