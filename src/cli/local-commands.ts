import { Argument, type Command } from 'commander';
import { MollyError } from '../model/errors.js';
import { addCheckCommands } from './check/commands.js';
import { exampleText, lazily, repeatable } from './flags.js';
import { readIdentities } from './identities.js';
import { addSettings, printSettings, readSettings } from './setting-sources.js';
import { AGE_SETTINGS, JOURNAL_SETTINGS, SERVE_SETTINGS } from './settings.js';

const REKEY_SETTINGS = { ...JOURNAL_SETTINGS, ...AGE_SETTINGS };

interface TokenFlags {
  readonly read?: string[];
  readonly write?: string[];
  readonly secrets?: boolean;
  readonly admin?: boolean;
  readonly save?: string;
}

/** As in SOPS, a comma also parts them. */
function recipients(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((one) => one.trim())];
}

/** The commands that need no running server. Each loads its code only when it is run. */
export function addLocalCommands(program: Command): void {
  addSettings(program.command('serve'), SERVE_SETTINGS)
    .description('serve configuration files over GraphQL, and watch them')
    .option('--print-config', 'print the settings in force, secrets hidden, and exit')
    .addHelpText(
      'after',
      '\nEach MOLLYDB_NAME may also be given as MOLLYDB_NAME_FILE, the name of a file that holds the value.',
    )
    .addHelpText('after', exampleText('mollydb serve --storages ./config --hooks ./hooks'))
    .action(async ({ printConfig }: { printConfig?: boolean }, command: Command) => {
      const settings = await readSettings(command, SERVE_SETTINGS, process.env);
      if (printConfig) process.stdout.write(printSettings(SERVE_SETTINGS, settings));
      else await (await import('./serve/serve.js')).serve(settings);
    });

  addCheckCommands(program);

  program
    .command('token')
    .description('make a token, and print its entry for the tokens file')
    .argument('[name]', 'who it is for; history shows it as the author (default: token)')
    .option(
      '--read <selector>',
      "what it may read: documents, or a config's path with ?profiles= (repeatable)",
      repeatable,
    )
    .option('--write <selector>', 'what it may write, and so read (repeatable)', repeatable)
    .option('--secrets', 'let it see sensitive values')
    .option('--admin', 'let it do everything')
    .option('--save <file>', 'write the token to this new file, for MOLLYDB_TOKEN_FILE, and do not show it')
    .addHelpText(
      'after',
      exampleText("mollydb token billing --read 'mollydb://svc/billing?profiles=prod' >> tokens.yml"),
    )
    .action(async (name: string | undefined, flags: TokenFlags) => {
      const { read = [], write = [], secrets = false, admin = false, save } = flags;
      if (name === '') throw new MollyError('BAD_INPUT', "A token's name can't be empty.");
      (await import('./token.js')).printToken({ name: name ?? 'token', read, write, secrets, admin }, save);
    });

  program
    .command('encrypt')
    .description('encrypt a YAML, JSON, .env or INI file as SOPS does, with no server')
    .argument('<file>', 'the plain file, which is replaced')
    .requiredOption('--recipient <age>', 'an age public key that may open it (repeatable)', recipients)
    .option('--encrypted-regex <regex>', 'encrypt only the values under a key that matches')
    .option('--output <file>', 'write there, and leave the plain file as it is')
    .addHelpText('after', exampleText('mollydb encrypt secrets.yml --recipient "$(age-keygen -y age.key)"'))
    .action(lazily(async () => (await import('./encrypt.js')).encrypt));

  addSettings(program.command('backup'), JOURNAL_SETTINGS)
    .description('write the whole journal to a file, while the server runs or not')
    .argument('<file>', 'the backup to write')
    .addHelpText('after', exampleText('mollydb backup journal.gz --data .mollydb'))
    .action(async (file: string, _flags: unknown, command: Command) =>
      (await import('./backup.js')).backUpTo(file, await readSettings(command, JOURNAL_SETTINGS, process.env)),
    );

  addSettings(program.command('restore'), JOURNAL_SETTINGS)
    .description('fill an empty journal, in SQLite or PostgreSQL, from a backup')
    .argument('<file>', 'the backup to read')
    .addHelpText('after', exampleText('mollydb restore journal.gz --database postgres://mollydb@db/mollydb'))
    .action(async (file: string, _flags: unknown, command: Command) =>
      (await import('./backup.js')).restoreFrom(file, await readSettings(command, JOURNAL_SETTINGS, process.env)),
    );

  addSettings(program.command('rekey'), REKEY_SETTINGS)
    .description('encrypt a stopped journal again, for other age recipients')
    .requiredOption('--recipient <age>', 'who can open it from now on (repeatable)', recipients)
    .addHelpText('after', exampleText('mollydb rekey --age-key old.key --recipient "$(age-keygen -y new.key)"'))
    .action(async ({ recipient }: { recipient: string[] }, command: Command) => {
      const settings = await readSettings(command, REKEY_SETTINGS, process.env);
      const identities = readIdentities(settings['age-key'], process.env);
      await (await import('./rekey.js')).rekeyFor(recipient, { ...settings, identities });
    });

  program
    .command('completion')
    .description('print the script that completes commands, flags and names in a shell')
    .addArgument(new Argument('<shell>', 'the shell').choices(['bash', 'zsh']))
    .argument('[words...]', 'for the script: print what the last of these words may become')
    .addHelpText('after', exampleText('source <(mollydb completion bash)'))
    .action(lazily(async () => (await import('./completion.js')).completion));
}
