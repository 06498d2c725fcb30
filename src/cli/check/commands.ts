import { type Command, Option } from 'commander';
import type { OfflineOptions } from '../../database/intake/offline.js';
import { exampleText } from '../flags.js';
import { readIdentities } from '../identities.js';
import type { PlanOptions } from '../plan/plan.js';
import { addSettings, readSettings } from '../setting-sources.js';
import { CHECK_SETTINGS, limitsIn, type ValuesOf } from '../settings.js';

/** `plan` reads no variable, so that none can end up in a pull request. */
const { 'allow-env': _, ...PLAN_SETTINGS } = CHECK_SETTINGS;

function readingOptions(settings: ValuesOf<typeof PLAN_SETTINGS>): OfflineOptions {
  return {
    limits: limitsIn(settings),
    identities: readIdentities(settings['age-key'], process.env),
    options: { encoding: settings.encoding },
  };
}

/** The commands that read files as a server would, with none. */
export function addCheckCommands(program: Command): void {
  addSettings(program.command('check'), CHECK_SETTINGS)
    .description('read files or directories with no server, and print their problems and those of their configs')
    .argument(
      '<path...>',
      'a file, or a directory that stands for the storage of its name; NAME=PATH gives another name',
    )
    .option('--print', 'print the properties too')
    .option('--assume-env', 'take every ${env:NAME} to be set, to a value that is not known')
    .addHelpText('after', exampleText('mollydb check --assume-env config/*'))
    .action(
      async (paths: string[], { print = false, assumeEnv = false }: Record<string, boolean>, command: Command) => {
        const settings = await readSettings(command, CHECK_SETTINGS, process.env);
        const [{ check }, { allowedVariables }] = await Promise.all([import('./check.js'), import('../variables.js')]);
        const variables = allowedVariables(settings['allow-env'], process.env);
        process.exitCode = (await check(paths, { ...readingOptions(settings), print, assumeEnv, variables })) ? 0 : 1;
      },
    );

  addSettings(program.command('plan'), PLAN_SETTINGS)
    .description('print what the working tree changes in every config, and what it breaks, with no server')
    .argument('<directory...>', 'a directory that stands for the storage of its name; NAME=PATH gives another name')
    .option('--base <ref>', 'the git ref to compare with', 'HEAD')
    .addOption(new Option('--format <format>', 'the format').choices(['text', 'markdown', 'json']).default('text'))
    .addHelpText('after', exampleText('mollydb plan --base main config/*'))
    .action(async (paths: string[], { base, format }: PlanOptions, command: Command) => {
      const options = readingOptions(await readSettings(command, PLAN_SETTINGS, process.env));
      const { plan } = await import('../plan/plan.js');
      process.exitCode = (await plan(paths, { ...options, base, format })) ? 0 : 1;
    });
}
