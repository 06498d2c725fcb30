import { compareText } from '../model/change.js';
import { baseName, extensionRank, isSchemaFile } from '../model/file-name.js';
import { quote } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import type { Work } from '../tools/slices.js';

const withProfile = (name: string, profile: string | undefined): string =>
  profile === undefined ? name : `${name}@${profile}`;

/** Whether two versions of a file hold documents of the same names. */
export function sameNames(a: Reading | undefined, b: Reading | undefined): boolean {
  if (!a || !b) return a === b;
  return a.parts.length === b.parts.length && a.parts.every(({ profile }, i) => profile === b.parts[i]?.profile);
}

/** The names of one storage's documents. It is rebuilt only when a document comes or goes. */
export class Naming {
  sorted: readonly string[] = [];
  /** For each file, the name of each of its parts. */
  readonly byFile = new Map<string, readonly string[]>();
  /** For each base name, its schema file. */
  readonly schemas = new Map<string, string>();
  readonly warnings = new Map<string, Finding>();
  readonly #files = new Map<string, string>();
  /** Null where several names differ only in case. */
  readonly #folded = new Map<string, string | null>();

  static *of(readings: Iterable<readonly [file: string, reading: Reading]>): Work<Naming> {
    const naming = new Naming();
    const ranked = [...readings].map(([file, reading]) => ({ file, reading, rank: extensionRank(file) }));
    yield;
    for (const { file, reading } of ranked.sort((a, b) => a.rank - b.rank || compareText(a.file, b.file))) {
      if (isSchemaFile(file)) naming.schemas.set(baseName(file), file);
      else naming.#claim(file, reading);
      yield;
    }
    naming.sorted = [...naming.#files.keys()].sort();
    return naming;
  }

  find(name: string): string | undefined {
    return this.#files.has(name) ? name : (this.#folded.get(name.toLowerCase()) ?? undefined);
  }

  #claim(file: string, { parts }: Reading): void {
    const namesUnder = (base: string): string[] => parts.map(({ profile }) => withProfile(base, profile));
    const taken = (base: string): string | undefined => namesUnder(base).find((name) => this.#files.has(name));
    let base = baseName(file);
    const clash = taken(base);
    if (clash !== undefined) {
      for (base = file; taken(base) !== undefined; ) base += '~';
      const message = `${this.#files.get(clash)} has the name ${quote(clash)}, so this file is the document ${quote(base)}. Rename one of them.`;
      this.warnings.set(file, { severity: 'WARNING', code: 'NAME_CLASH', message });
    }
    this.byFile.set(file, namesUnder(base));
    for (const name of namesUnder(base)) {
      const folded = name.toLowerCase();
      this.#files.set(name, file);
      this.#folded.set(folded, this.#folded.has(folded) ? null : name);
    }
  }
}
