import type { Command } from 'commander';
import { MollyError } from '../../../model/errors.js';
import { parseSelector } from '../../../model/selector.js';
import { show, table, warn } from '../../output.js';
import { whyNotKept } from '../environments.js';
import { checkExists } from '../missing.js';
import { ask, type JsonFlag } from '../remote-command.js';
import { type ProfileFlag, selectorOf, shortPath } from '../targets.js';

interface Match {
  readonly path: string;
  readonly value: string;
  readonly file: string | null;
  readonly line: number | null;
}

export async function search(
  text: string,
  target: string | undefined,
  { json, profile, limit }: JsonFlag & ProfileFlag & { readonly limit: number },
  command: Command,
): Promise<void> {
  const path = selectorOf(target, undefined, profile);
  const query =
    'query ($text: String!, $path: String, $first: Int) { search(text: $text, path: $path, first: $first) { path key value json file line } }';
  const { search: found } = await ask<{ search: Match[] }>(command, query, { text, path, first: limit + 1 });
  if (found.length === 0 && path !== undefined) {
    const { storage, document } = parseSelector(path);
    if (storage !== undefined) await checkExists(command, { storage, document });
    const why = await whyNotKept(command, path);
    if (why) throw new MollyError('NOT_FOUND', why);
  }
  const matches = found.slice(0, limit);
  const rows = matches.map(({ path, value, file, line }) => [shortPath(path), file && `${file}:${line ?? 1}`, value]);
  show(json, matches, () => (rows.length > 0 ? table(['PATH', 'FILE', 'VALUE'], rows) : 'Nothing matches.'));
  if (found.length > limit) warn(`These are only the first ${limit}. Raise --limit, or give a selector.`);
}
