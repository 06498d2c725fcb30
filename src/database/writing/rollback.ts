import { bytesAt, filesChangedAfter } from '../../journal/versions.js';
import { MollyError } from '../../model/errors.js';
import { baseName, isSchemaFile } from '../../model/file-name.js';
import { quote } from '../../model/path.js';
import type { Committer } from '../commit/committer.js';
import type { Written } from './outcome.js';
import type { Target } from './target.js';
import { Transaction, type WriteOptions } from './transaction.js';

/** Gives a document's file, or all the files of a storage, the bytes that they had at a revision. */
export function rollBack(
  committer: Committer,
  target: Target,
  name: string | undefined,
  revision: number,
  options: WriteOptions,
): Promise<Written> {
  const { database } = committer;
  const storage = target.name;
  return target.exclusive(async () => {
    await target.settle();
    await database.checkKept(revision);
    const since = database.catalog.shelf(storage)?.state.since ?? 0;
    if (revision < since) {
      throw new MollyError(
        'BAD_INPUT',
        `${storage} was registered in revision ${since}, so its files at revision ${revision} are not known.`,
      );
    }
    const write = new Transaction(committer, target, { ...options, message: `Roll back to revision ${revision}` });
    const document = name === undefined ? undefined : database.catalog.document(storage, name);
    const base = document ? baseName(document.file) : name;
    const files = (await filesChangedAfter(database.engine, storage, revision)).filter((file) => {
      if (!target.wantsFile(file)) return false;
      return isSchemaFile(file)
        ? name === undefined && write.rights.grant.admin
        : base === undefined || baseName(file) === base;
    });
    if (name !== undefined && !document && files.length === 0) {
      throw new MollyError(
        'NOT_FOUND',
        `The storage ${storage} has no document ${quote(name)}, now or at revision ${revision}.`,
      );
    }
    for (const file of files) {
      const bytes = await bytesAt(database.engine, storage, file, revision);
      await write.replace(file, bytes && (await target.reader.put(file, await write.read(file), bytes)));
    }
    // Had compaction passed the revision meanwhile, a missing version would have read as a deletion.
    await database.checkKept(revision);
    return write.finish(revision);
  });
}
