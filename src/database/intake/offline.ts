import os from 'node:os';
import path from 'node:path';
import type { Limits } from '../../model/limits.js';
import { SETTINGS_FILE } from '../../model/options.js';
import type { FileState, Registration, StorageUpdate } from '../../model/state.js';
import { directoryKind } from '../../storages/directory/index.js';
import { createHostGuard } from '../../tools/host-guard.js';
import type { Proposal } from '../commit/plan.js';
import { checkOptions, type GivenOptions } from './options.js';
import { Parser } from './parser.js';
import { Scanner } from './scanner.js';
import { contextFor, Exclusion, type Wants } from './storage-context.js';

export interface OfflineOptions {
  readonly limits: Limits;
  readonly identities?: readonly string[] | undefined;
  /** As those of `register`. */
  readonly options?: GivenOptions | undefined;
  /** The files of an earlier read: equal bytes keep their reading, and a broken file its last good version. */
  readonly known?: ReadonlyMap<string, FileState> | undefined;
  /** Narrows what is read. The settings file is read all the same. */
  readonly only?: Wants | undefined;
}

/** Reads a directory as a server would. The update has every file, and the proposal those that differ from `known`. */
export async function readOffline(
  name: string,
  directory: string,
  { limits, identities, options = {}, known = new Map(), only }: OfflineOptions,
): Promise<{ update: StorageUpdate; proposal: Proposal }> {
  const workingDirectory = process.cwd();
  const location = path.resolve(directory);
  const registration: Registration = { name, path: location, workingDirectory, options: checkOptions(options) };
  const exclusion = new Exclusion();
  const wants: Wants = {
    wantsFile: (file) => file === SETTINGS_FILE || (exclusion.wantsFile(file) && (only?.wantsFile(file) ?? true)),
    wantsFolder: (folder) => exclusion.wantsFolder(folder) && (only?.wantsFolder(folder) ?? true),
  };
  const roots = [path.parse(location).root];
  const surroundings = { roots, workingDirectory, cacheDirectory: os.tmpdir(), limits, environment: {} };
  const context = contextFor(registration, { ...surroundings, hosts: createHostGuard([]) }, wants);
  const storage = directoryKind.open(location, context);
  const parser = new Parser(limits, identities);
  const scanner = new Scanner(storage, exclusion, parser, registration.options);
  const { found, faults } = await scanner.scan(known, new Set(), true).finally(() => parser.close());

  const candidates = new Map([...found].map(([file, { candidate }]) => [file, candidate]));
  const files = new Map(known);
  for (const [file, candidate] of candidates) {
    const { reading, hash } = candidate.kind === 'good' ? candidate : (known.get(file) ?? {});
    if (candidate.kind === 'gone') files.delete(file);
    else files.set(file, { reading, hash, errors: candidate.kind === 'broken' ? candidate.errors : [], revision: 0 });
  }
  const status = { writable: false, outage: undefined, faults };
  return {
    update: { state: { ...registration, ...status, since: 0 }, files },
    proposal: { storage: name, files: candidates, registration, status },
  };
}
