import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Catalog } from '../../catalog/catalog.js';
import { Parser } from '../../database/intake/parser.js';
import { Scanner } from '../../database/intake/scanner.js';
import { contextFor } from '../../database/intake/storage-context.js';
import { MollyError } from '../../model/errors.js';
import { baseName, formatOf, isSchemaFile } from '../../model/file-name.js';
import type { Limits } from '../../model/limits.js';
import type { FileState, StorageUpdate, Variables } from '../../model/state.js';
import { directoryKind } from '../../storages/directory/index.js';
import { createHostGuard } from '../../tools/host-guard.js';

/** A directory that stands for the storage of its name. */
interface Source {
  readonly name: string;
  /** As the user wrote it, to start the paths in messages. */
  readonly directory: string;
  /** The files asked for, or undefined for all. */
  files: Set<string> | undefined;
  /** The folded names of other documents to read, because those files refer to them. */
  readonly needed: Set<string>;
}

export interface LoadOptions {
  readonly limits: Limits;
  readonly variables: Variables;
}

export function sourcesOf(args: readonly string[]): Map<string, Source> {
  const sources = new Map<string, Source>();
  for (const arg of args) {
    const [, given, location = arg] = (!fs.existsSync(arg) && /^([^=/]+)=(.+)$/.exec(arg)) || [];
    const stats = fs.statSync(location, { throwIfNoEntry: false });
    if (!stats) throw new MollyError('NOT_FOUND', `${location} does not exist.`);
    const file = stats.isDirectory() ? undefined : path.basename(location);
    if (file && (!formatOf(file) || file.startsWith('.'))) {
      throw new MollyError(
        'BAD_INPUT',
        `${location} is no document: its name must end in .yml, .yaml, .json, .toml, .properties, .ini or .env, and not start with a dot.`,
      );
    }
    const directory = file ? path.dirname(location) : location;
    const isHere = (source: Source): boolean => path.resolve(source.directory) === path.resolve(directory);
    let name = given ?? (path.basename(path.resolve(directory)) || 'root');
    // A second directory of one name is checked too, but references lead to the first.
    for (let taken = sources.get(name); taken && !isHere(taken); taken = sources.get(name)) name += '~';
    const source = sources.get(name) ?? { name, directory, files: new Set(), needed: new Set() };
    source.files = file === undefined ? undefined : source.files?.add(file);
    sources.set(name, source);
  }
  return sources;
}

async function readSource(
  { name, directory, files: asked, needed }: Source,
  parser: Parser,
  limits: Limits,
): Promise<StorageUpdate> {
  const workingDirectory = process.cwd();
  const registration = { name, path: path.resolve(directory), workingDirectory, options: {} };
  const roots = [path.parse(registration.path).root];
  const whole = contextFor(registration, {
    roots,
    workingDirectory,
    cacheDirectory: os.tmpdir(),
    hosts: createHostGuard([]),
    limits,
    environment: {},
  });
  const wanted = [...needed, ...[...(asked ?? [])].map((file) => baseName(file).toLowerCase())];
  const isNeeded = (file: string): boolean =>
    isSchemaFile(file) ? wanted.includes(baseName(file).toLowerCase()) : needed.has(baseName(file).toLowerCase());
  const context = !asked
    ? whole
    : {
        ...whole,
        wantsFile: (file: string): boolean => whole.wantsFile(file) && (asked.has(file) || isNeeded(file)),
        wantsFolder: (folder: string): boolean =>
          whole.wantsFolder(folder) && wanted.some((base) => base.startsWith(`${folder.toLowerCase()}/`)),
      };
  const { found, faults } = await new Scanner(directoryKind.open(registration.path, context), context, parser).scan(
    new Map(),
    new Set(),
    true,
  );
  const files = new Map<string, FileState>();
  for (const [file, { candidate }] of found) {
    const [reading, errors] = [
      candidate.kind === 'good' ? candidate.reading : undefined,
      candidate.kind === 'broken' ? candidate.errors : [],
    ];
    files.set(file, { reading, errors, hash: candidate.hash, revision: 0 });
  }
  return { state: { ...registration, writable: false, outage: undefined, faults, since: 0 }, files };
}

/** Reads the sources, and again with the neighbours that a single file refers to, until none is missing. */
export async function load(sources: ReadonlyMap<string, Source>, { limits, variables }: LoadOptions): Promise<Catalog> {
  const parser = new Parser(limits);
  try {
    for (;;) {
      const storages = new Map<string, StorageUpdate>();
      for (const source of sources.values()) storages.set(source.name, await readSource(source, parser, limits));
      const catalog = new Catalog(limits);
      const draft = await catalog.stage({ storages, variables });
      catalog.publish(draft, 0);
      const resolutions = draft.replacements().flatMap(({ after }) => [...(after?.resolutions.values() ?? [])]);
      let isComplete = true;
      for (const { storage, document } of resolutions.flatMap(({ reads, awaits }) => [...reads, ...awaits])) {
        const source = sources.get(storage);
        if (!source?.files || catalog.document(storage, document) || source.needed.has(document.toLowerCase()))
          continue;
        source.needed.add(document.toLowerCase()).add(document.toLowerCase().replace(/@.*/, ''));
        isComplete = false;
      }
      if (isComplete) return catalog;
    }
  } finally {
    parser.close();
  }
}
