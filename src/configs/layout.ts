import { stemOf } from '../documents/naming.js';
import { compareText } from '../model/change.js';
import { baseName, isSchemaFile } from '../model/file-name.js';
import { joinProfiles, splitProfiles } from '../model/path.js';
import type { Problem } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import type { Work } from '../tools/slices.js';
import { directivesOf, importedFiles } from './directives.js';
import { type Layers, sectionsIn } from './layers.js';
import { namesIn } from './profiles.js';
import { type Rollout, type Switch, switchOf } from './rollout.js';

export const SHARED = 'application';
export const DEFAULT = 'default';
const USUAL = ['dev', 'development', 'local', 'test', 'qa', 'stage', 'staging', 'prod', 'production'];
const MOST_INFERRED = 100;

/** What a file tells about the rest of its storage. Most files tell nothing. */
interface Mark {
  readonly conditions: readonly string[];
  /** Profiles that it groups or includes. */
  readonly members: readonly string[];
  readonly imported: readonly string[];
  readonly switch: Switch | undefined;
}

/** Each way to read a name as `NAME-X`, longest NAME first. */
function splits(name: string): [name: string, suffix: string][] {
  const found: [string, string][] = [];
  for (let at = name.lastIndexOf('-'); at > name.lastIndexOf('/') + 1; at = name.lastIndexOf('-', at - 1))
    found.push([name.slice(0, at), name.slice(at + 1)]);
  return found;
}

export const isShared = (name: string): boolean => /^application(?:-[^/]*)?$/i.test(name);
export const lastOf = (name: string): string => name.slice(name.lastIndexOf('/') + 1);
const folderOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf('/')));

const basesOf = (name: string): string[] => [name, ...splits(name).map(([base]) => base)];

function namesAround(layers: Layers, file: string): string[] {
  const stem = stemOf(file);
  const near = [...basesOf(stem), ...basesOf(folderOf(stem))].filter(Boolean);
  return [
    ...near,
    ...near.flatMap((name) => layers.shelf.naming.stemsLike(name)),
    ...(layers.shelf.naming.byFile.get(file) ?? []),
  ];
}

function markOf(file: string, reading: Reading | undefined): Mark | undefined {
  const stem = stemOf(file);
  const directives = (reading?.sections ?? reading?.parts ?? []).map(({ leaves }) => directivesOf(leaves));
  const mark = {
    conditions: (reading && sectionsIn(reading))?.flatMap(({ condition }) => namesIn(condition ?? '')) ?? [],
    members: directives.flatMap(({ includes, groups }) => [...includes, ...[...groups].flat(2)]),
    imported: directives
      .flatMap(({ imports }) => imports.flatMap((one) => importedFiles(one, file)))
      .map((target) => stemOf(target).toLowerCase()),
    switch: reading && splits(stem).length > 0 ? switchOf(reading) : undefined,
  };
  const isProfiled = splits(lastOf(stem)).some(([name, suffix]) => isShared(name) || USUAL.includes(suffix));
  const tells = mark.conditions.length + mark.members.length + mark.imported.length > 0;
  return isProfiled || tells || mark.switch ? mark : undefined;
}

/** A storage's environments and roll-outs, and the rule for which of its names are applications. */
export class Layout {
  readonly environments: readonly string[];
  /** Sorted by name. */
  readonly rollouts: readonly Rollout[];
  readonly problems: readonly Problem[];
  /** The profiles of the environments. */
  readonly profiles: ReadonlySet<string>;
  /** Those too that some file is for, or names. */
  readonly #named: ReadonlySet<string>;
  /** Every name that makes `NAME-P` a layer of NAME. */
  readonly #suffixes: ReadonlySet<string>;
  readonly #imported: ReadonlySet<string>;
  readonly #marks: ReadonlyMap<string, Mark>;
  readonly #switched: ReadonlySet<string>;

  /** `changed` are the files that differ from the earlier layout's. `isRenamed`: some have come or gone. */
  static *of(
    layers: Layers,
    earlier?: { layout: Layout; changed: readonly string[]; isRenamed: boolean },
  ): Work<Layout> {
    const known = earlier ? earlier.layout.#marks : new Map<string, Mark>();
    const updates = new Map<string, Mark | undefined>();
    for (const file of earlier?.changed ?? layers.shelf.naming.everyFile()) {
      const state = isSchemaFile(file) ? undefined : layers.holdings.file(layers.storage, file);
      const mark = state && markOf(file, state.reading);
      if (mark?.switch || JSON.stringify(mark) !== JSON.stringify(known.get(file))) updates.set(file, mark);
      yield;
    }
    if (earlier && updates.size === 0 && !earlier.isRenamed) return earlier.layout;
    const marks = new Map(known);
    for (const [file, mark] of updates) {
      if (mark) marks.set(file, mark);
      else marks.delete(file);
    }
    return new Layout(layers, marks);
  }

  private constructor(layers: Layers, marks: ReadonlyMap<string, Mark>) {
    const { storage, shelf } = layers;
    this.#marks = marks;
    const switched = [...marks].flatMap(([file, mark]) => (mark.switch ? [{ file, ...mark.switch }] : []));
    const named = new Set<string>();
    for (const [file, { conditions, switch: isSwitched }] of marks) {
      if (isSwitched) continue;
      for (const name of conditions) named.add(name);
      for (const [name, suffix] of splits(stemOf(file))) {
        const isBeside = USUAL.includes(suffix) && layers.filesOf(name).length > 0;
        if (isBeside || lastOf(name).toLowerCase() === SHARED) named.add(suffix);
      }
    }
    const inferred = [DEFAULT, ...[...named].filter((name) => name !== DEFAULT && !/[,*]/.test(name)).sort()];
    const declared = shelf.options.environments?.map((environment) => joinProfiles([environment]));
    this.environments = declared?.length ? [...new Set(declared)] : inferred.slice(0, MOST_INFERRED);
    this.profiles = new Set(this.environments.flatMap(splitProfiles));
    const all = [...marks.values()];
    this.#named = new Set([...this.profiles, ...named, ...all.flatMap(({ members }) => members)]);
    this.#suffixes = new Set([DEFAULT, ...USUAL, ...this.#named]);
    this.#imported = new Set(all.flatMap(({ imported }) => imported));

    this.#switched = new Set(switched.map(({ file }) => file));
    this.rollouts = switched
      .flatMap((rollout) => {
        const owner = this.#ownerOf(layers, stemOf(rollout.file));
        if (owner === undefined) return [];
        const application = owner === SHARED ? undefined : owner;
        return [{ ...rollout, ...this.#splitFault(layers, rollout), name: baseName(rollout.file), application }];
      })
      .sort((a, b) => compareText(a.name, b.name) || compareText(a.file, b.file));

    const problems: Problem[] = this.rollouts.flatMap(({ file, faults }) =>
      faults.map((fault) => ({ ...fault, storage, file, document: shelf.naming.byFile.get(file)?.[0] })),
    );
    for (const { file } of switched.filter((one) => !this.rollouts.some(({ file }) => file === one.file))) {
      const message = 'This is a roll-out, but its name does not start with that of an application. No one gets it.';
      const document = shelf.naming.byFile.get(file)?.[0];
      problems.push({ severity: 'WARNING', code: 'BAD_ROLLOUT', message, storage, file, document });
    }
    if (!declared?.length && inferred.length > MOST_INFERRED) {
      const message = `The files name ${inferred.length} profiles, and only the first ${MOST_INFERRED} are kept as environments. Declare "environments" in .mollydb.yml.`;
      problems.push({ severity: 'WARNING', code: 'LIMIT_EXCEEDED', message, storage });
    }
    this.problems = problems;
  }

  /** Whether anything in the storage is for a profile. */
  names(profile: string): boolean {
    return this.#named.has(profile) || this.rollouts.some(({ when }) => when?.split(/[\s,()[\]"']/).includes(profile));
  }

  isRollout(file: string): boolean {
    return this.#switched.has(file);
  }

  /** Whether the two give every application the same environments, and draw the same line around applications. */
  agreesWith(other: Layout): boolean {
    const suffixes = other.#suffixes;
    return (
      this === other ||
      (this.environments.join('\0') === other.environments.join('\0') &&
        this.#suffixes.size === suffixes.size &&
        [...suffixes].every((suffix) => this.#suffixes.has(suffix)))
    );
  }

  isApplication(layers: Layers, name: string): boolean {
    if (name === '' || isShared(name) || layers.spelling(name) !== name || !this.#exists(layers, name)) return false;
    const isInOwnFolder = (one: string): boolean =>
      name.includes('/') && (isShared(lastOf(one)) || lastOf(one) === lastOf(folderOf(one)));
    if (isInOwnFolder(name)) return false;
    const [only] = layers.shelf.naming.filesOf(name).length === 0 ? layers.filesOf(name) : [];
    if (only !== undefined && layers.filesOf(stemOf(only)).includes(only)) return false;
    return !splits(name).some(
      ([base, suffix]) => this.#suffixes.has(suffix) && (isInOwnFolder(base) || this.#exists(layers, base)),
    );
  }

  /** The names whose configs a file may be part of, or whose being an application it may decide. Undefined for all. */
  namesNear(layers: Layers, file: string): string[] | undefined {
    const stem = stemOf(file);
    const isImported = this.#imported.size > 0 && basesOf(stem).some((base) => this.#imported.has(base.toLowerCase()));
    return isShared(stem) || isImported ? undefined : namesAround(layers, file);
  }

  /** Every name that may be an application. */
  *everyName(layers: Layers): Generator<string> {
    for (const file of layers.shelf.naming.everyFile()) yield* namesAround(layers, file);
  }

  /** The names that stop or start being applications when this one comes or goes. */
  namesUnder(layers: Layers, name: string): string[] {
    return [...this.#suffixes].flatMap((suffix) => layers.shelf.naming.stemsLike(`${name}-${suffix}`));
  }

  /** Whether a name has a file that is no roll-out, and whose path starts exactly with `spelt`. */
  #has(layers: Layers, name: string, spelt = ''): boolean {
    return layers.filesOf(name).some((file) => !this.#switched.has(file) && file.startsWith(spelt));
  }

  /** By a file of its own, by a folder, or by layers for two environments, or for one beside a schema. */
  #exists(layers: Layers, name: string): boolean {
    const bases = [name, `${name}/${SHARED}`, `${name}/${lastOf(name)}`];
    if (bases.some((base) => this.#has(layers, base, base === name ? '' : name))) return true;
    let count = Number(layers.shelf.naming.schemas.has(name));
    for (const profile of this.profiles) {
      if (this.#has(layers, `${name}-${profile}`, name)) count++;
      if (bases.slice(1).some((base) => this.#has(layers, `${base}-${profile}`, name))) return true;
    }
    return count >= 2;
  }

  /** Without its `NAME.enc.yaml`, a roll-out would give out half of a change. */
  #splitFault(layers: Layers, { file, faults }: Switch & { file: string }): Partial<Switch> {
    const other = layers.shelf.naming.filesOf(stemOf(file)).find((one) => !this.#switched.has(one));
    if (other === undefined) return {};
    const message = `A roll-out is one file, and ${other} has its name too. Join them, or rename one. No one gets this roll-out.`;
    return { condition: () => false, faults: [...faults, { severity: 'ERROR', code: 'BAD_ROLLOUT', message }] };
  }

  #ownerOf(layers: Layers, rollout: string): string | undefined {
    const folder = folderOf(rollout);
    const bases = splits(rollout).map(([name]) => layers.spelling(name));
    if (isShared(rollout)) return SHARED;
    const isOfFolder = bases.some((base) => [SHARED, lastOf(folder)].includes(lastOf(base)));
    return [...bases, ...(isOfFolder ? [folder] : [])].find((name) => this.isApplication(layers, name));
  }
}
