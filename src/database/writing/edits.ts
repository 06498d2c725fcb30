import type { Catalog } from '../../catalog/catalog.js';
import { namesOf } from '../../configs/layers.js';
import { MollyError } from '../../model/errors.js';
import { baseName, isSchemaFile, isTrackedFile } from '../../model/file-name.js';
import { SETTINGS_FILE } from '../../model/options.js';
import { type Address, documentPath, parsePath, quote, splitPath } from '../../model/path.js';
import type { Rights } from '../../model/rights.js';
import type { Json } from '../../model/value.js';
import type { Committer } from '../commit/committer.js';
import { fitsJournal } from '../intake/candidate.js';
import type { Written } from './outcome.js';
import { checkMayWrite } from './permission.js';
import type { Target } from './target.js';
import { Transaction, type WriteOptions } from './transaction.js';

/** As the API takes it: exactly one field is given. */
export interface Edit {
  readonly set?: { readonly path: string; readonly value?: Json } | null;
  readonly delete?: string | null;
  readonly putDocument?: { readonly storage: string; readonly file: string; readonly text: string } | null;
  readonly deleteDocument?: { readonly storage: string; readonly document: string } | null;
}

export type Step = { readonly address: Address } & (
  | { readonly kind: 'key'; readonly value: Json | undefined }
  | { readonly kind: 'put'; readonly file: string; readonly text: string }
  | { readonly kind: 'remove' }
);

function keyStep(path: string, value: Json | undefined): Step {
  const address = parsePath(path);
  if (splitPath(path)?.key === undefined && address.profiles === undefined)
    throw new MollyError('BAD_INPUT', `${quote(path)} names no key. Add ?key=KEY.`);
  return { kind: 'key', address, value };
}

function putStep({ storage, file, text }: NonNullable<Edit['putDocument']>): Step {
  if (file === SETTINGS_FILE)
    throw new MollyError('BAD_INPUT', `No write may change ${SETTINGS_FILE}. Edit the file itself.`);
  if (!isTrackedFile(file) || /[\\\p{Cc}]/u.test(file) || !fitsJournal(file)) {
    throw new MollyError(
      'BAD_INPUT',
      `${quote(file)} can't be a document's file. Give a path within the storage, such as eu/api.yml, with no name that starts with a dot.`,
    );
  }
  if (/\p{Cs}/u.test(file + text))
    throw new MollyError('BAD_INPUT', `The text of ${quote(file)} holds half of a surrogate pair.`);
  return { kind: 'put', address: { storage, document: baseName(file), key: '' }, file, text };
}

function stepOf(edit: Edit): Step {
  if (Object.values(edit).filter((field) => field !== null && field !== undefined).length === 1) {
    if (edit.set) return keyStep(edit.set.path, edit.set.value ?? null);
    if (typeof edit.delete === 'string') return keyStep(edit.delete, undefined);
    if (edit.putDocument) return putStep(edit.putDocument);
    if (edit.deleteDocument) return { kind: 'remove', address: { ...edit.deleteDocument, key: '' } };
  }
  throw new MollyError('BAD_INPUT', 'An edit takes exactly one of set, delete, putDocument and deleteDocument.');
}

function notADocument({ storage, document, profiles = '' }: Address, { read }: Rights, catalog: Catalog): MollyError {
  const layers = namesOf(catalog.configs.recipe(storage, [document], profiles)?.layers ?? [])
    .filter((name) => read.reaches(storage, name))
    .map((name) => documentPath(storage, name));
  const advice = layers.length > 0 ? `: ${layers.join(', ')}` : '';
  const path = documentPath(storage, document, profiles);
  return new MollyError('BAD_INPUT', `${path} is a config. Write to one of its layers${advice}.`);
}

/** Checks edits as far as that can be done without the files, and answers the one storage that they are in. */
export function checkEdits(
  edits: readonly Edit[],
  rights: Rights,
  catalog: Catalog,
): { storage: string; steps: Step[] } {
  const steps = edits.map(stepOf);
  const [storage, other] = new Set(steps.map(({ address }) => address.storage));
  if (storage === undefined) throw new MollyError('BAD_INPUT', 'Give at least one edit.');
  if (other !== undefined)
    throw new MollyError('BAD_INPUT', `Edits must be within one storage, not ${quote(storage)} and ${quote(other)}.`);
  for (const step of steps) {
    if (step.address.profiles !== undefined) throw notADocument(step.address, rights, catalog);
    const named = step.kind === 'put' ? undefined : catalog.document(storage, step.address.document)?.name;
    checkMayWrite(rights, step.address, named);
    if (step.kind === 'put' && isSchemaFile(step.file) && !rights.grant.admin) {
      throw new MollyError('FORBIDDEN', 'Only an admin may write a schema.');
    }
  }
  return { storage, steps };
}

export function applySteps(
  committer: Committer,
  target: Target,
  steps: readonly Step[],
  options: WriteOptions,
): Promise<Written> {
  const { catalog } = committer.database;
  return target.exclusive(async () => {
    const files = steps.map((step) =>
      step.kind === 'put' ? step.file : catalog.document(step.address.storage, step.address.document)?.file,
    );
    // Hand edits are taken in first, so that the write builds on them.
    await target.settle(files.every((file) => file !== undefined) ? new Set(files) : undefined);
    const write = new Transaction(committer, target, options);
    for (const step of steps) await applyStep(catalog, target, write, step);
    return write.finish();
  });
}

async function applyStep(catalog: Catalog, target: Target, write: Transaction, step: Step): Promise<void> {
  if (step.kind === 'put') {
    if (!target.wantsFile(step.file))
      throw new MollyError('BAD_INPUT', `${quote(step.file)} is excluded from this storage.`);
    return write.replace(step.file, await target.reader.put(step.file, await write.read(step.file), step.text));
  }
  const { storage, document: name, key } = step.address;
  const document = catalog.document(storage, name);
  checkMayWrite(write.rights, step.address, document?.name);
  const file = document?.file ?? write.files.find((put) => baseName(put) === name && !isSchemaFile(put));
  const bytes = file === undefined ? null : await write.read(file);
  if (file === undefined || bytes === null) {
    throw new MollyError(
      'NOT_FOUND',
      `The storage ${storage} has no document ${quote(name)}. Make it with putDocument, or mend its file.`,
    );
  }
  if (step.kind === 'remove') {
    if (document?.profile === undefined) return write.replace(file, null);
    throw new MollyError('BAD_INPUT', `${quote(name)} is one part of ${file}. Replace the file with putDocument.`);
  }
  if (key === '' && document?.leaves.all.some((leaf) => leaf.key !== '')) {
    throw new MollyError(
      'BAD_INPUT',
      'The key is empty. To replace or delete a whole document, use putDocument or deleteDocument.',
    );
  }
  const edited = await target.reader.edit(file, bytes, { profile: document?.profile, key, value: step.value });
  return write.replace(file, edited.bytes, edited.reading);
}
