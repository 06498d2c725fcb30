import { compareText } from '../model/change.js';
import { baseName, extensionRank, formatOf, isSchemaFile } from '../model/file-name.js';
import { SETTINGS_FILE } from '../model/options.js';
import { quote } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import { AmendedMap } from '../tools/amended-map.js';
import type { Work } from '../tools/slices.js';

/** A file that is there. One that has never been good has no reading. */
export type Present = { readonly reading: Reading | undefined };

const NONE: readonly never[] = [];

const withProfile = (name: string, profile: string | undefined): string =>
  profile === undefined ? name : `${name}@${profile}`;

/** What the files that may be layers of one name have in common: `a` for `a.yml` and `a.enc.json`. */
export function stemOf(file: string): string {
  return baseName(file).replace(/(?<=[^/])\.(?:enc|sops)$/, '');
}

/** As in Spring, `NAME.properties` is a layer over `NAME.yml`. */
export function isLayerOver(file: string, other: string): boolean {
  return formatOf(file) === 'PROPERTIES' && formatOf(other) === 'YAML' && baseName(file) === baseName(other);
}

/** Whether two versions of a file hold documents of the same names. */
export function sameNames(was: Present | undefined, is: Present | undefined): boolean {
  if (!was || !is) return was === is;
  const [a, b] = [was.reading, is.reading];
  if (!a || !b) return a === b;
  return a.parts.length === b.parts.length && a.parts.every(({ profile }, i) => profile === b.parts[i]?.profile);
}

function enrol(groups: AmendedMap<readonly string[]>, name: string, member: string, isIn: boolean): void {
  const folded = name.toLowerCase();
  const others = (groups.get(folded) ?? NONE).filter((other) => other !== member);
  if (isIn) others.push(member);
  groups.set(folded, others.length > 0 ? others : undefined);
}

/** The names of one storage's documents. There is a new one only when a file or a document comes or goes. */
export class Naming {
  /** For each file, the name of each of its parts. */
  readonly byFile: AmendedMap<readonly string[]>;
  /** For each base name, its schema file. */
  readonly schemas: AmendedMap<string>;
  readonly warnings: AmendedMap<Finding>;
  readonly #files: AmendedMap<string>;
  /** The names, and the files of each stem, without regard to case. */
  readonly #folded: AmendedMap<readonly string[]>;
  readonly #stems: AmendedMap<readonly string[]>;
  /** The names that more than one file has claimed. */
  readonly #contested: AmendedMap<true>;
  #sorted: readonly string[] | undefined;

  private constructor(from?: Naming) {
    this.byFile = from?.byFile.copy() ?? new AmendedMap();
    this.schemas = from?.schemas.copy() ?? new AmendedMap();
    this.warnings = from?.warnings ?? new AmendedMap();
    this.#files = from ? from.#files.copy() : new AmendedMap();
    this.#folded = from ? from.#folded.copy() : new AmendedMap();
    this.#stems = from ? from.#stems.copy() : new AmendedMap();
    this.#contested = from ? from.#contested : new AmendedMap();
  }

  static *of(files: ReadonlyMap<string, Present>): Work<Naming> {
    const naming = new Naming();
    const ranked = [...files].map(([file, present]) => ({ file, present, rank: extensionRank(file) }));
    yield;
    for (const { file, present } of ranked.sort((a, b) => a.rank - b.rank || compareText(a.file, b.file))) {
      naming.#add(file, present);
      yield;
    }
    return naming;
  }

  /** The naming after some files have changed. Undefined where names clash, as others' may then change too. */
  *amended(files: ReadonlyMap<string, Present | undefined>): Work<Naming | undefined> {
    const next = new Naming(this);
    for (const file of files.keys()) {
      const names = this.byFile.get(file) ?? NONE;
      if (names.some((name) => this.#contested.has(name))) return undefined;
      next.#remove(file, names);
      yield;
    }
    for (const [file, present] of files) {
      const names = present?.reading?.parts.map(({ profile }) => withProfile(baseName(file), profile));
      if (names?.some((name) => next.#files.has(name) || this.#contested.has(name))) return undefined;
      if (present) next.#add(file, present);
      yield;
    }
    return next;
  }

  get sorted(): readonly string[] {
    this.#sorted ??= [...this.#files.keys()].sort();
    return this.#sorted;
  }

  /** By its exact name, or else without regard to case when that is unambiguous. */
  find(name: string): string | undefined {
    if (this.#files.has(name)) return name;
    const alike = this.#folded.get(name.toLowerCase());
    return alike?.length === 1 ? alike[0] : undefined;
  }

  fileOf(name: string): string | undefined {
    return this.#files.get(name);
  }

  /** The files of a stem, found as `find` does. Those that have never been good are among them. */
  filesOf(stem: string): readonly string[] {
    const alike = this.#stems.get(stem.toLowerCase()) ?? NONE;
    if (alike.length <= 1) return alike;
    const exact = alike.filter((file) => stemOf(file) === stem);
    if (exact.length > 0) return exact;
    return new Set(alike.map(stemOf)).size === 1 ? alike : NONE;
  }

  /** Every stem that differs from this one in case at most. */
  stemsLike(stem: string): string[] {
    return this.#stems.get(stem.toLowerCase())?.map(stemOf) ?? [];
  }

  *everyFile(): Generator<string> {
    for (const stem of this.#stems.keys()) yield* this.#stems.get(stem) ?? NONE;
  }

  #remove(file: string, names: readonly string[]): void {
    if (this.schemas.get(baseName(file)) === file) this.schemas.set(baseName(file), undefined);
    enrol(this.#stems, stemOf(file), file, false);
    this.byFile.set(file, undefined);
    for (const name of names) {
      this.#files.set(name, undefined);
      enrol(this.#folded, name, name, false);
    }
  }

  #add(file: string, { reading }: Present): void {
    if (file === SETTINGS_FILE) return;
    if (!isSchemaFile(file)) enrol(this.#stems, stemOf(file), file, true);
    if (reading && isSchemaFile(file)) this.schemas.set(baseName(file), file);
    else if (reading) this.#claim(file, reading);
  }

  #claim(file: string, { parts }: Reading): void {
    const namesUnder = (base: string): string[] => parts.map(({ profile }) => withProfile(base, profile));
    const taken = (base: string): string | undefined => namesUnder(base).find((name) => this.#files.has(name));
    let base = baseName(file);
    const clash = taken(base);
    if (clash !== undefined) {
      const owner = this.#files.get(clash) ?? '';
      for (const name of namesUnder(base)) this.#contested.set(name, true);
      for (base = file; ; base += '~') {
        for (const name of namesUnder(base)) this.#contested.set(name, true);
        if (taken(base) === undefined) break;
      }
      const message = `${owner} has the name ${quote(clash)}, so this file is the document ${quote(base)}. Rename one of them.`;
      if (!isLayerOver(file, owner)) this.warnings.set(file, { severity: 'WARNING', code: 'NAME_CLASH', message });
    }
    const names = namesUnder(base);
    this.byFile.set(file, names);
    for (const name of names) {
      this.#files.set(name, file);
      enrol(this.#folded, name, name, true);
    }
  }
}
