import type { Command } from 'commander';
import { MollyError } from '../../../model/errors.js';
import type { Address } from '../../../model/path.js';
import { printable } from '../../../tools/printable.js';
import { paint } from '../../colour.js';
import { changeLine, show } from '../../output.js';
import { checkExists, findMissing } from '../missing.js';
import { askConfig, HEALTH, type Health, warnOf } from '../reader.js';
import { ask, type JsonFlag } from '../remote-command.js';
import { CHANGE_FIELDS, type Change } from '../revisions.js';
import { addressOf, type ProfileFlag, pathOf, shortPath } from '../targets.js';

interface DiffFlags extends JsonFlag, ProfileFlag {
  readonly since?: number;
  readonly key?: string;
}

/** A side that is misspelt or stale would otherwise pass for a difference. */
async function checkSide(command: Command, side: Address): Promise<void> {
  if (side.profiles === undefined) await checkExists(command, { ...side, key: undefined });
  else warnOf(side, await askConfig<Health>(command, side, {}, HEALTH));
}

export async function diff(
  target: string,
  other: string | undefined,
  flags: DiffFlags,
  command: Command,
): Promise<void> {
  const { profile = [], since, key } = flags;
  const sideOf = (text: string, profiles: string | undefined): Address =>
    addressOf(text, key, profiles === undefined ? undefined : [profiles]);
  const [from, to] = [sideOf(target, profile[0]), sideOf(other ?? target, profile.at(-1))];
  const isOne = other === undefined && profile.length < 2;
  if (profile.length > 2 || (isOne && since === undefined))
    throw new MollyError('BAD_INPUT', 'Give two sides: --profile twice, a second target, or --since a revision.');
  if (since === undefined) await checkSide(command, from);
  // What has been deleted since still has a difference.
  if (!isOne || to.profiles !== undefined) await checkSide(command, to);
  const query = `query ($from: String!, $to: String!, $since: Int) { compare(from: $from, to: $to, fromRevision: $since) { ${CHANGE_FIELDS} sensitive } }`;
  const variables = { from: pathOf(from), to: pathOf(to), since };
  const { compare: changes } = await ask<{ compare: Change[] }>(command, query, variables);
  const absent = changes.length === 0 && (await findMissing(command, to));
  if (absent) throw absent;
  const head = [
    `--- ${shortPath(variables.from)}${since === undefined ? '' : ` at revision ${since}`}`,
    `+++ ${shortPath(variables.to)}`,
  ];
  show(flags.json, changes, () =>
    changes.length === 0
      ? 'No differences.'
      : [
          ...head.map((line) => paint('bold', printable(line))),
          ...changes.map((change) => changeLine(change.key, change)),
        ].join('\n'),
  );
}
