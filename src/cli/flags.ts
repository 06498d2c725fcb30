import { type Command, InvalidArgumentError } from 'commander';

/** The parser of a flag that may be given several times. */
export const repeatable = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const exampleText = (line: string): string => `\nExample:\n  ${line}`;

/** An action whose code is loaded only when it is run, so that every other command starts without it. */
export function lazily<Args extends unknown[]>(
  load: () => Promise<(...args: Args) => Promise<void>>,
): (...args: Args) => Promise<void> {
  return async (...args) => (await load())(...args);
}

export interface InstanceFlags {
  readonly instance?: string;
  readonly label?: Readonly<Record<string, string>>;
}

function label(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('It must be KEY=VALUE.');
  return { ...earlier, [name]: value };
}

export function addInstanceFlags(command: Command): Command {
  return command
    .option('--instance <id>', "read the config as this instance does, in its roll-outs' percentages")
    .option('--label <key=value>', "a label of the instance, for roll-outs' conditions (repeatable)", label);
}
