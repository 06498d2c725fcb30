import { type Command, InvalidArgumentError } from 'commander';
import { lazily } from '../../flags.js';
import { JSON_FLAG, PROFILE_FLAG, remoteCommand, seconds } from '../remote-command.js';
import { MESSAGE_FLAG, writeCommand } from '../writing.js';

function percents(text: string): number[] {
  const steps = text
    .split(',')
    .map((step) => (/^\s*\d+(?:\.\d+)?%?\s*$/.test(step) ? Number.parseFloat(step) : Number.NaN));
  if (steps.every((step, i) => step > (steps[i - 1] ?? 0) && step <= 100)) return steps;
  throw new InvalidArgumentError('It must be rising percentages up to 100, such as 10,50,100.');
}

export function addRolloutCommands(program: Command): void {
  remoteCommand(
    program,
    'status',
    'list the running instances, and whether they are current',
    'mollydb status svc/billing --wait 60',
  )
    .argument('[selector]', 'STORAGE[/DOCUMENT], or a whole mollydb:// selector')
    .option(...PROFILE_FLAG)
    .option(
      '--wait <seconds>',
      'wait until all are current, and fail if they are not by then, or if there is none',
      seconds,
    )
    .option(...JSON_FLAG)
    .action(lazily(async () => (await import('./status.js')).status));
  remoteCommand(
    program,
    'rollout',
    "raise a roll-out's percentage by steps, and withdraw it if anything goes wrong",
    'mollydb rollout svc/billing-new-pool --steps 10,50,100 --bake 60',
  )
    .argument('<target>', 'STORAGE/DOCUMENT of the roll-out')
    .option('--steps <percents>', 'the percentages to go through', percents, [10, 50, 100])
    .option('--bake <seconds>', 'how long to watch each step once its instances are current', seconds, 60)
    .option('--timeout <seconds>', 'how long the instances have to become current, and the check to end', seconds, 300)
    .option('--check <command>', 'a shell command that must succeed after each step; MOLLYDB_PERCENT holds the step')
    .action(lazily(async () => (await import('./rollout.js')).rollout));
  writeCommand(
    program,
    'promote',
    "move a roll-out's values into a layer and delete it, in one revision",
    'mollydb promote svc/billing-new-pool billing-prod',
  )
    .argument('<target>', 'STORAGE/DOCUMENT of the roll-out')
    .argument('<layer>', 'the document of the same storage that gets its values')
    .option(...MESSAGE_FLAG)
    .action(lazily(async () => (await import('./promote.js')).promote));
}
