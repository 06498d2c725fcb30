import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { codeOf, MollyError } from '../../model/errors.js';
import { formatOf } from '../../model/file-name.js';
import { quote } from '../../model/path.js';
import { warn } from '../output.js';

const LINK = '120000';
const SUBMODULE = '160000';

interface Entry {
  readonly mode: string;
  readonly file: string;
}

/** What git prints, or an error that `explain` words from git's own complaint. */
function git(
  directory: string,
  args: readonly string[],
  { index, input, explain }: { index?: string; input?: string; explain?: (complaint: string) => MollyError } = {},
): string {
  // A git hook sets these for its own repository, relative to where the hook runs.
  const { GIT_DIR: _, GIT_WORK_TREE: __, GIT_INDEX_FILE: ___, ...env } = process.env;
  const settings = ['core.sparseCheckout', 'core.splitIndex', 'core.fsmonitor'].flatMap((name) => [
    '-c',
    `${name}=false`,
  ]);
  const { error, status, stdout, stderr } = spawnSync('git', ['-C', directory, ...settings, ...args], {
    env: { ...env, ...(index && { GIT_INDEX_FILE: index }) },
    input,
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
  });
  if (error) throw new MollyError('UNAVAILABLE', `git can't be run: ${codeOf(error) ?? error.message}.`);
  if (status === 0) return stdout;
  throw explain?.(stderr.trim()) ?? new MollyError('UNAVAILABLE', `git ${args[0]} failed: ${stderr.trim()}`);
}

/**
 * Copies of directories as a git ref has them, under `scratch`. Git checks them out by an index of their own, so its
 * filters and links work as they do in the working tree, which is not touched.
 */
export class Base {
  readonly #ref: string;
  readonly #scratch: string;
  readonly #repositories = new Map<string, { copy: string; index: string; entries: Entry[] }>();

  constructor(ref: string, scratch: string) {
    this.#ref = ref;
    this.#scratch = scratch;
  }

  /** The copy of one directory, or undefined if the ref doesn't have it. */
  copyOf(directory: string): string | undefined {
    const explain = (complaint: string): MollyError =>
      new MollyError('BAD_INPUT', `${directory} is in no git working tree: ${complaint}`);
    const [top = '', prefix = ''] = git(directory, ['rev-parse', '--show-toplevel', '--show-prefix'], {
      explain,
    }).split('\n');
    const { copy, index, entries } = this.#repositories.get(top) ?? this.#open(top);
    const inside = entries.filter(({ file }) => file.startsWith(prefix));
    if (inside.length === 0) return undefined;
    // A link may lead anywhere in the repository.
    const wanted = inside.some(({ mode }) => mode === LINK) ? entries : inside.filter(({ file }) => formatOf(file));
    const input = wanted.flatMap(({ mode, file }) => (mode === SUBMODULE ? [] : `${file}\0`)).join('');
    git(top, ['checkout-index', '--force', `--prefix=${copy}/`, '-z', '--stdin'], { index, input });
    fs.mkdirSync(path.join(copy, prefix), { recursive: true });
    for (const { file } of inside.filter(({ mode }) => mode === SUBMODULE)) {
      warn(`${file} is a submodule, and counts as unchanged.`);
      if (fs.existsSync(path.join(top, file)))
        fs.cpSync(path.join(top, file), path.join(copy, file), { recursive: true });
    }
    return path.join(copy, prefix);
  }

  #open(top: string): { copy: string; index: string; entries: Entry[] } {
    const explain = (): MollyError =>
      new MollyError('NOT_FOUND', `Git knows no commit ${quote(this.#ref)} here. A shallow clone must fetch it first.`);
    const tree = git(top, ['rev-parse', '--verify', '--end-of-options', `${this.#ref}^{tree}`], { explain }).trim();
    const copy = path.join(this.#scratch, String(this.#repositories.size));
    const index = `${copy}.index`;
    git(top, ['read-tree', tree], { index });
    const lines = git(top, ['ls-files', '--stage', '-z'], { index }).split('\0').filter(Boolean);
    const entries = lines.map((line) => ({ mode: line.slice(0, 6), file: line.slice(line.indexOf('\t') + 1) }));
    this.#repositories.set(top, { copy, index, entries });
    return { copy, index, entries };
  }
}
