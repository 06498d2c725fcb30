import type { Argument, Command, Option } from 'commander';
import { printable } from '../tools/printable.js';
import { environmentsOf } from './remote/environments.js';
import { keysOf, namesIn, storageNames } from './remote/missing.js';
import { targetOf } from './remote/targets.js';

/** Each asks mollydb for the candidates, one a line, and falls back on file names when there are none. */
const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `_mollydb() {
  local line words
  COMPREPLY=()
  read -a words <<< "\${COMP_LINE:0:COMP_POINT}"
  [[ \${COMP_LINE:COMP_POINT-1:1} == ' ' ]] && words+=('')
  while IFS= read -r line; do
    printf -v line %q "$line"
    COMPREPLY+=("$line")
  done < <("$1" completion bash -- "\${words[@]:1}" 2>/dev/null)
  [[ \${COMPREPLY[0]} == */ ]] && compopt -o nospace 2>/dev/null
  return 0
}
complete -o default -F _mollydb mollydb`,
  zsh: `#compdef mollydb
_mollydb() {
  local -a found
  found=(\${(f)"$("\${words[1]}" completion zsh -- "\${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
  if (( ! $#found )); then _files; return; fi
  compadd -S '' -- \${(M)found:#*/}
  compadd -- \${found:#*/}
  return 0
}
if [[ $funcstack[1] == _mollydb ]]; then _mollydb "$@"; else compdef _mollydb mollydb; fi`,
};

/** A key press must not wait for a server that is away. */
const LONGEST_WAIT_MS = 2000;

interface Position {
  readonly command: Command;
  readonly operands: readonly string[];
  /** The flag whose value is being typed. */
  readonly flag: Option | undefined;
}

/** Where the words before the cursor lead. Flags' values are kept, so that `--url` and `--token` count. */
function positionAfter(program: Command, words: readonly string[]): Position | undefined {
  let [command, operands, flag]: [Command, string[], Option | undefined] = [program, [], undefined];
  for (const word of words) {
    const inner = command.commands.find((one) => one.name() === word);
    if (flag) {
      command.setOptionValueWithSource(flag.attributeName(), word, 'cli');
      flag = undefined;
    } else if (word === '--') return undefined;
    else if (word.startsWith('-')) flag = command.options.find(({ long, required }) => long === word && required);
    else if (inner && operands.length === 0) command = inner;
    else operands = [...operands, word];
  }
  return { command, operands, flag };
}

async function namesFor(argument: Argument, { command, operands }: Position, word: string): Promise<string[]> {
  const [first = ''] = operands;
  if (argument.name() === 'storage') return storageNames(command);
  if (argument.name() === 'layer') return namesIn(command, targetOf(first).storage);
  if (argument.name() === 'key') {
    const profile: unknown = command.getOptionValue('profile');
    return (
      (await keysOf(command, targetOf(first, undefined, typeof profile === 'string' ? [profile] : undefined))) ?? []
    );
  }
  if (!['target', 'other', 'selector'].includes(argument.name())) return [];
  const [storage = '', document] = word.split('/');
  if (document === undefined) return (await storageNames(command)).map((name) => `${name}/`);
  return (await namesIn(command, storage)).map((name) => `${storage}/${name}`);
}

async function candidatesAt(position: Position, word: string): Promise<readonly string[]> {
  const { command, operands, flag } = position;
  if (flag?.long === '--profile') return environmentsOf(command, operands[0] && targetOf(operands[0]).storage);
  if (flag) return flag.argChoices ?? [];
  if (word.startsWith('-'))
    return [...command.options.flatMap(({ long, hidden }) => (hidden ? [] : (long ?? []))), '--help'];
  if (command.commands.length > 0) return command.commands.map((inner) => inner.name());
  const argument = command.registeredArguments[operands.length];
  return argument ? (argument.argChoices ?? namesFor(argument, position, word)) : [];
}

/** With no words it prints the shell's script, and with them what the last may become. */
export async function completion(shell: string, words: string[], _flags: unknown, command: Command): Promise<void> {
  const word = words.at(-1);
  if (word === undefined) return console.log(SCRIPTS[shell]);
  setTimeout(() => process.exit(0), LONGEST_WAIT_MS).unref();
  const position = command.parent && positionAfter(command.parent, words.slice(0, -1));
  const candidates = position ? await candidatesAt(position, word) : [];
  for (const candidate of new Set(candidates))
    if (candidate.startsWith(word) && printable(candidate) === candidate) console.log(candidate);
}
