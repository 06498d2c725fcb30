import { constants } from 'node:os';
import { type Command, InvalidArgumentError } from 'commander';
import { addInstanceFlags, repeatable } from '../flags.js';
import { endpointOf, remoteCommand, seconds } from '../remote/remote-command.js';
import { configOf } from '../remote/targets.js';
import type { RunFlags } from './run.js';

function signalNamed(text: string): NodeJS.Signals {
  const name = `SIG${text.toUpperCase().replace(/^SIG/, '')}`;
  if (Object.hasOwn(constants.signals, name)) return name as NodeJS.Signals;
  throw new InvalidArgumentError('It must be a signal, such as HUP.');
}

/** An unknown flag that comes after the program's name is most likely the program's own. */
function adviseOnDashes(command: Command): void {
  const { outputError } = command.configureOutput();
  command.configureOutput({
    outputError(text, write) {
      const isAfterProgram = command.args.findIndex((word) => word.startsWith('-')) >= 2;
      const advice = `If it is the program's, put -- before the program: ${command.parent?.name()} run STORAGE/DOCUMENT -- PROGRAM ARGUMENTS\n`;
      outputError?.(isAfterProgram && text.startsWith('error: unknown option') ? text + advice : text, write);
    },
  });
}

export function addRunCommand(program: Command): void {
  const command = remoteCommand(
    program,
    'run',
    'start a program with a config as its environment, and restart it on a change',
    'mollydb run --profile prod ms/accounts -- ./server',
  );
  adviseOnDashes(command);
  addInstanceFlags(command)
    .argument('<target>', 'STORAGE/DOCUMENT')
    .argument('<command...>', 'the program and its arguments, after --; no shell is used')
    .option('--profile <name>', 'a profile to layer over the document (repeatable)', repeatable)
    .option('--prefix <text>', "start each variable's name with this")
    .option('--template <in:out>', 'write the file IN to OUT with its references filled in (repeatable)', repeatable)
    .option('--signal <name>', 'on a change, send this signal instead of restarting', signalNamed)
    .option('--min-interval <seconds>', 'the least time between two restarts or signals', seconds, 1)
    .option('--grace <seconds>', 'how long the program has to stop for a restart before it is killed', seconds, 10)
    .option('--probation <seconds>', 'go back to the last config if the program ends this soon after a change', seconds)
    .option('--cache-file <file>', 'keep the config here, so that the program can start while the server is down')
    .action(async (target: string, argv: string[], flags: RunFlags) => {
      const { run } = await import('./run.js');
      const { storage, document, profiles = [] } = configOf(target, flags.profile);
      process.exitCode = await run(await endpointOf(command), { storage, document, profiles }, argv, flags);
    });
}
