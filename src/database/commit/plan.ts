import type { Catalog } from '../../catalog/catalog.js';
import type { Draft } from '../../catalog/draft.js';
import type { Document } from '../../documents/document.js';
import { Overexpanded } from '../../documents/resolver.js';
import type { Version } from '../../journal/commit.js';
import type { DocumentChanges } from '../../model/change.js';
import { SETTINGS_FILE } from '../../model/options.js';
import type { Finding } from '../../model/problem.js';
import type { FileState, Registration, StorageState, StorageStatus, Update } from '../../model/state.js';
import type { Authorship } from '../../storages/storage.js';
import { runInSlices, type Work } from '../../tools/slices.js';
import { type Candidate, isAlreadyKnown } from '../intake/candidate.js';

/** What was found in one storage, or written to it. */
export interface Proposal extends Authorship {
  readonly storage: string;
  readonly files: ReadonlyMap<string, Candidate>;
  /** Null unregisters the storage. */
  readonly registration?: Registration | null | undefined;
  readonly status?: StorageStatus | undefined;
  /** Whether it completes the storage's recorded intent. */
  readonly fulfils?: boolean | undefined;
  /** What only the past holds back in the storage is let through. */
  readonly accepts?: boolean | undefined;
}

/** A proposal worked out against one generation of the catalog. */
export interface Plan {
  readonly generation: number;
  readonly update: Update;
  readonly draft: Draft;
  /** The draft before any file was kept out by its schema. */
  readonly proposed: Draft;
  readonly changes: readonly DocumentChanges[];
  readonly versions: readonly Version[];
  /** Whether it takes a new revision, and whether it changes anything at all. */
  readonly isRevision: boolean;
  readonly isEmpty: boolean;
  /** Files that parse, but are kept out by their schema or by what their references expand to. */
  readonly rejected: ReadonlyMap<string, readonly Finding[]>;
}

const HEALTHY: StorageStatus = { writable: true, outage: undefined, faults: [] };

/** Undefined when the state stays as it is. */
function stateAfter(catalog: Catalog, { storage, registration, status }: Proposal): StorageState | null | undefined {
  if (registration === null) return null;
  if (!registration && !status) return undefined;
  const earlier = catalog.shelf(storage)?.state;
  const registered = registration ?? earlier;
  if (!registered) return undefined;
  const { name, path, workingDirectory, options } = registered;
  const { writable, outage, faults } = status ?? earlier ?? HEALTHY;
  const since =
    earlier?.path === path && earlier.workingDirectory === workingDirectory ? earlier.since : catalog.revision + 1;
  const state = { name, path, workingDirectory, options, writable, outage, faults, since };
  return JSON.stringify(state) === JSON.stringify(earlier) ? undefined : state;
}

/** While its settings have never been valid, no one knows what in a storage is secret, so nothing more of it is served. */
function shutOut(catalog: Catalog, { storage, files }: Proposal): Map<string, readonly Finding[]> {
  const [found, known] = [files.get(SETTINGS_FILE), catalog.file(storage, SETTINGS_FILE)];
  const isBroken = found ? found.kind === 'broken' : known !== undefined;
  if (!isBroken || known?.reading) return new Map();
  const message = `This is not served until ${SETTINGS_FILE} is valid. Mend that first.`;
  const errors: Finding[] = [{ severity: 'ERROR', code: 'BAD_SETTINGS', message }];
  const fresh = [...files].filter(
    ([file, { kind, hash }]) => kind === 'good' && hash !== catalog.file(storage, file)?.hash,
  );
  return new Map(fresh.map(([file]) => [file, errors]));
}

export async function planProposal(catalog: Catalog, proposal: Proposal): Promise<Plan> {
  const { storage } = proposal;
  const state = stateAfter(catalog, proposal);
  const rejected = shutOut(catalog, proposal);
  let proposed: Draft | undefined;
  for (;;) {
    const { files, versions } = await runInSlices(fileStates(catalog, proposal, rejected));
    const update: Update = { storages: new Map([[storage, { state, files }]]) };
    const fresh = new Set(versions.filter(({ bytes }) => bytes).map(({ file }) => file));
    const isFresh = (document: Document): boolean => document.storage === storage && fresh.has(document.file);
    let draft: Draft;
    try {
      draft = await catalog.stage(update, fresh.size === 0, proposal.accepts ? storage : undefined);
    } catch (error) {
      if (!(error instanceof Overexpanded)) throw error;
      const finding: Finding = { severity: 'ERROR', code: 'LIMIT_EXCEEDED', message: error.message };
      for (const file of isFresh(error.document) ? [error.document.file] : fresh) rejected.set(file, [finding]);
      continue;
    }
    proposed ??= draft;
    const invalid = draft
      .replacements()
      .flatMap(({ after }) => (after?.violations.length && isFresh(after) ? [after] : []));
    // A document that fails only in what it reads may pass once the one that it reads has been kept out.
    const atFault = invalid.filter(failsByItself);
    for (const { file, violations } of atFault.length > 0 ? atFault : invalid) rejected.set(file, violations);
    if (invalid.length > 0) continue;

    const changes = await runInSlices(draft.changes());
    const isRevision =
      versions.length > 0 || changes.length > 0 || (state !== undefined && proposal.registration !== undefined);
    const memories = draft.memory.stored();
    const isEmpty = files.size + memories.size === 0 && state === undefined && !proposal.fulfils;
    return {
      generation: catalog.generation,
      update: { ...update, memories },
      draft,
      proposed,
      changes,
      versions,
      isRevision,
      isEmpty,
      rejected,
    };
  }
}

function failsByItself({ violations, leaves, resolutions }: Document): boolean {
  return violations.some(({ key = '' }) => {
    const leaf = leaves.get(key);
    return !leaf || !resolutions.has(leaf);
  });
}

function* fileStates(
  catalog: Catalog,
  { storage, files: candidates }: Proposal,
  rejected: ReadonlyMap<string, readonly Finding[]>,
): Work<{ files: Map<string, FileState | null>; versions: Version[] }> {
  const files = new Map<string, FileState | null>();
  const versions: Version[] = [];
  for (const [file, found] of candidates) {
    yield;
    const earlier = catalog.shelf(storage)?.files.get(file);
    const errors = rejected.get(file);
    const candidate: Candidate = errors ? { kind: 'broken', hash: found.hash, errors } : found;
    if (isAlreadyKnown(candidate, earlier)) continue;
    const kept = earlier ?? { reading: undefined, hash: undefined, revision: catalog.revision };
    if (candidate.kind === 'gone') {
      files.set(file, null);
      if (kept.reading) versions.push({ storage, file, bytes: null });
    } else if (candidate.kind === 'broken' || candidate.hash === kept.hash) {
      files.set(file, { ...kept, errors: candidate.kind === 'broken' ? candidate.errors : [] });
    } else {
      files.set(file, { reading: candidate.reading, hash: candidate.hash, errors: [], revision: catalog.revision + 1 });
      versions.push({ storage, file, bytes: candidate.bytes });
    }
  }
  return { files, versions };
}
