import type { Command } from 'commander';
import { MollyError } from '../../../model/errors.js';
import { quote } from '../../../model/path.js';
import type { Json } from '../../../model/value.js';
import { warn } from '../../output.js';
import { askKeptConfigs } from '../by-name.js';
import { checkExists } from '../missing.js';
import { askConfig, HEALTH, type Health, warnOf } from '../reader.js';
import { configOf, type ProfileFlag } from '../targets.js';
import { declareTypes, typeName } from './type-text.js';

interface Sample extends Health {
  readonly profiles: readonly string[];
  readonly schema: Json;
  readonly content: Json;
  readonly resolved: boolean;
}

const FIELDS = `${HEALTH} profiles schema content resolved`;

export async function types(
  target: string,
  flags: ProfileFlag & { readonly name?: string },
  command: Command,
): Promise<void> {
  const { storage, document, profiles } = configOf(target, flags.profile);
  const name = flags.name ?? typeName(document);
  if (!/^\p{Lu}[\p{ID_Continue}$]*$/u.test(name))
    throw new MollyError(
      'BAD_INPUT',
      `${quote(name)} can't name a type. Give a --name that starts with a capital letter.`,
    );
  const address = { storage, document, key: '' };
  const configs = profiles
    ? [await askConfig<Sample>(command, { ...address, profiles: profiles.join(',') }, {}, FIELDS)]
    : await askKeptConfigs<Sample>(command, storage, document, FIELDS);
  if (configs.length === 0) {
    await checkExists(command, address);
    throw new MollyError('NOT_FOUND', `${quote(document)} is a layer, and no application of ${storage}.`);
  }
  for (const config of configs) {
    warnOf({ ...address, profiles: config.profiles.join(',') }, config);
    if (!config.resolved) warn(`In ${quote(config.profiles.join(','))} a reference is unresolved, and counts as text.`);
  }
  const samples = configs.map(({ content }) => content);
  if (JSON.stringify(samples).includes('"***"')) warn('A value that this token may not see counts as text.');
  console.log(declareTypes(name, configs[0]?.schema ?? true, samples));
}
