import { MollyError } from '../../model/errors.js';
import { quote } from '../../model/path.js';
import { rightsOf } from '../../model/rights.js';
import type { Committer } from '../commit/committer.js';
import { applySteps, checkEdits, type Edit } from './edits.js';
import type { Written } from './outcome.js';
import { checkMayWrite } from './permission.js';
import { revert } from './revert.js';
import { rollBack } from './rollback.js';
import type { Target } from './target.js';
import type { WriteOptions } from './transaction.js';

/** The ways to write to files. Arguments and results are JSON, so that a follower can pass them on. */
export interface Writes {
  apply(request: WriteOptions & { edits: readonly Edit[] }): Promise<Written>;
  rollback(
    request: WriteOptions & { storage: string; document?: string | undefined; toRevision: number },
  ): Promise<Written>;
  revert(request: WriteOptions & { revision: number }): Promise<Written>;
}

/** `writable` throws for a storage that is not there, or is read-only. */
export function createWrites(committer: Committer, writable: (storage: string) => Target): Writes {
  const { catalog } = committer.database;
  return {
    async apply(request) {
      const { storage, steps } = checkEdits(request.edits, rightsOf(request.grant), catalog);
      return applySteps(committer, writable(storage), steps, request);
    },
    async rollback(request) {
      const { storage, document, toRevision } = request;
      const rights = rightsOf(request.grant);
      if (document !== undefined)
        checkMayWrite(rights, { storage, document, key: '' }, catalog.document(storage, document)?.name);
      else if (!rights.write.hasWholeStorage(storage))
        throw new MollyError('FORBIDDEN', `This token may not write all of ${quote(storage)}.`);
      return rollBack(committer, writable(storage), document, toRevision, request);
    },
    revert: (request) => revert(committer, writable, request.revision, request),
  };
}
