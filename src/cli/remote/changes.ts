import type { Command } from 'commander';
import { follow } from '../../client/follow.js';
import { type Endpoint, pauseAfter, subscribe } from '../../client/transport.js';
import { MollyError } from '../../model/errors.js';
import { formatPath, splitProfiles } from '../../model/path.js';
import { parseSelector } from '../../model/selector.js';
import { delay } from '../../tools/backoff.js';
import { printable } from '../../tools/printable.js';
import { show, warn } from '../output.js';
import { whyNotKept } from './environments.js';
import { findMissing } from './missing.js';
import { ask, endpointOf, type JsonFlag } from './remote-command.js';
import { type Change, describeRevision, REVISION_FIELDS, type Revision } from './revisions.js';
import { type ProfileFlag, selectorOf, targetOf } from './targets.js';

/** What has gone has a history, and what is yet to come can be watched, so a wrong name is only a warning. */
async function warnIfMissing(command: Command, path: string | undefined): Promise<void> {
  if (path === undefined) return;
  const { storage, document, profiles, key } = parseSelector(path);
  if (storage === undefined) return;
  const error = await findMissing(command, { storage, document, key: profiles === undefined ? key : undefined });
  if (error) warn(error.message);
}

export async function history(
  target: string | undefined,
  key: string | undefined,
  { json, profile, limit, before }: JsonFlag & ProfileFlag & { limit: number; before?: number },
  command: Command,
): Promise<void> {
  const path = selectorOf(target, key, profile);
  const query = `query ($path: String, $limit: Int, $before: Int) { history(path: $path, first: $limit, before: $before) { number ${REVISION_FIELDS} } }`;
  const { history: revisions } = await ask<{ history: Revision[] }>(command, query, { path, limit, before });
  if (revisions.length === 0) {
    const why = await whyNotKept(command, path);
    if (why) warn(why);
    else await warnIfMissing(command, path);
  }
  show(json, revisions, () => revisions.map(describeRevision).join('\n') || 'No changes are kept for this.');
}

function reportOutage(error: unknown): void {
  if (!(error instanceof MollyError) || error.code !== 'UNAVAILABLE') throw error;
  console.error(`mollydb: ${printable(error.message)} Trying again.`);
}

interface Version {
  readonly revision: number;
  readonly properties: readonly { key: string; value: string; json: unknown; resolved: boolean }[];
}

/** A config that the server doesn't keep is in no revision, so its versions are compared here. */
async function watchVersions(endpoint: Endpoint, path: string, print: (revision: Revision) => void): Promise<never> {
  const { storage, document = '', profiles = '' } = targetOf(path);
  const { hasKey } = parseSelector(path);
  const query = `subscription ($storage: String!, $document: String!, $profiles: [String!]) {
    config(storage: $storage, document: $document, profiles: $profiles) { revision properties { key value json resolved } } }`;
  const variables = { storage, document, profiles: splitProfiles(profiles) };
  const { signal } = new AbortController();
  let known: Map<string, Version['properties'][number]> | undefined;
  let number = 0;
  for (let failures = 1; ; failures++) {
    try {
      for await (const event of subscribe<{ config: Version | null }>(endpoint, query, variables, signal)) {
        if (!event) continue;
        failures = 1;
        number = event.config?.revision ?? number;
        const now = new Map(event.config?.properties.map((property) => [property.key, property]));
        const changes = [...new Set([...(known ?? now).keys(), ...now.keys()])]
          .filter(hasKey)
          .flatMap((key): Change[] => {
            const [was, is] = [(known ?? now).get(key), now.get(key)];
            if (JSON.stringify(was) === JSON.stringify(is)) return [];
            const kind = was ? (is ? 'UPDATED' : 'DELETED') : 'CREATED';
            const place = formatPath({ storage, document, profiles, key });
            return [{ kind, path: place, key, value: null, ...is, previous: was?.value ?? null }];
          });
        if (!known) console.error(`Watching after revision ${number}.`);
        if (changes.length > 0) print({ number, changes });
        known = now;
      }
    } catch (error) {
      reportOutage(error);
      await delay(pauseAfter(error, failures), signal);
    }
  }
}

export async function watch(
  target: string | undefined,
  key: string | undefined,
  { json, profile, after }: JsonFlag & ProfileFlag & { after?: number },
  command: Command,
): Promise<void> {
  const path = selectorOf(target, key, profile);
  const { revision } = await ask<{ revision: number }>(command, '{ revision }');
  const endpoint = await endpointOf(command);
  const onRevision = (next: Revision): void => show(json, next, () => describeRevision(next));
  await warnIfMissing(command, path);
  const why = await whyNotKept(command, path);
  if (why && path) {
    const { storage, document } = parseSelector(path);
    if (after !== undefined || storage === undefined || document === undefined) throw new MollyError('NOT_FOUND', why);
    warn(why);
    await watchVersions(endpoint, path, onRevision);
  }
  console.error(`Watching after revision ${after ?? revision}.`);
  await follow<Revision>(
    endpoint,
    {
      path,
      fields: REVISION_FIELDS,
      after: after ?? revision,
      onRevision,
      // Going on from later would hide that changes were missed.
      onLost: (error) => Promise.reject(error),
      onError: reportOutage,
    },
    new AbortController().signal,
  );
}
