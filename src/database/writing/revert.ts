import { bytesAt, filesChangedIn } from '../../journal/versions.js';
import { MollyError } from '../../model/errors.js';
import { baseName, isSchemaFile } from '../../model/file-name.js';
import { quote } from '../../model/path.js';
import type { Reading } from '../../model/reading.js';
import { rightsOf } from '../../model/rights.js';
import type { Committer } from '../commit/committer.js';
import { sameBytes } from '../intake/recovery.js';
import type { Written } from './outcome.js';
import { checkMayWrite } from './permission.js';
import type { Target } from './target.js';
import { Transaction, type WriteOptions } from './transaction.js';
import { Undoing, unpatch } from './undoing.js';

/** Undoes what one revision did to its files, and keeps what later ones did. */
export async function revert(
  committer: Committer,
  writable: (storage: string) => Target,
  revision: number,
  options: WriteOptions,
): Promise<Written> {
  const { database } = committer;
  await database.checkKept(revision);
  await database.checkKept(Math.max(0, revision - 1));
  const changed = await filesChangedIn(database.engine, revision);
  const storage = changed[0]?.storage;
  const nothing = new MollyError('BAD_INPUT', `Revision ${revision} edited no file that a write can change.`);
  if (storage === undefined) throw nothing;
  if (!rightsOf(options.grant).write.reaches(storage))
    throw new MollyError('FORBIDDEN', `This token may not write what revision ${revision} changed.`);
  const target = writable(storage);
  return target.exclusive(async () => {
    await target.settle();
    const since = database.catalog.shelf(storage)?.state.since ?? 0;
    if (revision <= since) {
      const why = `${storage} was registered in revision ${since}, so its files before revision ${revision} are not known.`;
      throw new MollyError('BAD_INPUT', why);
    }
    const files = changed.map(({ file }) => file).filter((file) => target.wantsFile(file));
    if (files.length === 0) throw nothing;
    const write = new Transaction(committer, target, { ...options, message: `Revert revision ${revision}` });
    for (const file of files) {
      const [before = null, after = null] = await Promise.all(
        [revision - 1, revision].map((at) => bytesAt(database.engine, storage, file, at)),
      );
      await revertFile(target, write, { file, before, after }, revision);
    }
    // Had compaction passed the revision meanwhile, a missing version would have read as a deletion.
    await database.checkKept(revision - 1);
    return write.finish(revision - 1);
  });
}

async function revertFile(
  { name: storage, reader }: Target,
  write: Transaction,
  { file, before, after }: { file: string; before: Buffer | null; after: Buffer | null },
  revision: number,
): Promise<void> {
  const conflict = (what: string): MollyError =>
    new MollyError('CONFLICT', `${what}, so revision ${revision} can't be undone alone. Nothing was written.`);
  async function read(bytes: Buffer | null): Promise<Reading | undefined> {
    const candidate = bytes && (await reader.read(file, bytes));
    return candidate?.kind === 'good' ? candidate.reading : undefined;
  }
  if (isSchemaFile(file) && !write.rights.grant.admin)
    throw new MollyError('FORBIDDEN', 'Only an admin may write a schema.');
  const [was, became] = [await read(before), await read(after)];
  const undoing = new Undoing(was, became);
  const documentOf = (profile: string | undefined): string => baseName(file) + (profile ? `@${profile}` : '');
  // Access comes first, or a conflict would tell of keys that the token may not read.
  for (const { profile, key } of undoing.units.length > 0 ? undoing.units : [{ profile: undefined, key: '' }]) {
    if (!write.rights.write.has({ storage, document: documentOf(profile), key }))
      checkMayWrite(write.rights, { storage, document: documentOf(profile), key: '' });
  }

  const present = await write.read(file);
  if (sameBytes(present, after)) return write.replace(file, before && (await reader.put(file, present, before)));
  const now = await read(present);
  if (!present || !before || !after || !now || !was || !became || isSchemaFile(file))
    throw conflict(`${file} has changed since`);
  const clash = undoing.changedSince(now);
  if (clash !== undefined) throw conflict(`A later revision changed ${quote(clash)} in ${file}`);

  // The lines as they were keep comments, tags and order. Where later edits are in their way, keys are set one by one.
  const patched = unpatch(before, after, present);
  const reading = await read(patched ?? null);
  if (patched && reading && undoing.isUndoneIn(now, reading)) return write.replace(file, patched, reading);
  let bytes = present;
  for (const edit of undoing.edits(now)) ({ bytes } = await reader.edit(file, bytes, edit));
  const result = await read(bytes);
  if (!result || !undoing.isUndoneIn(now, result))
    throw conflict(`Later edits of ${file} leave no way to put its values back exactly`);
  return write.replace(file, bytes, result);
}
