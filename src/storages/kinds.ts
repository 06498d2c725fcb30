import { MollyError } from '../model/errors.js';
import { directoryKind } from './directory/index.js';
import { gitKind } from './git/index.js';
import { gitSpelling } from './git/spelling.js';
import { schemeOf } from './remote/public-path.js';
import { sftpKind } from './sftp/index.js';
import { SOURCE_KINDS } from './sources/index.js';
import type { Storage, StorageContext, StorageKind } from './storage.js';
import { tableKind } from './table/index.js';

export { publicPath } from './remote/public-path.js';

const REMOTE_KINDS = [gitKind, sftpKind, tableKind, ...SOURCE_KINDS];
const KINDS: readonly StorageKind[] = [...REMOTE_KINDS, directoryKind];

const kindOf = (path: string): StorageKind | undefined => KINDS.find((kind) => kind.accepts(path));

/** Does no I/O. Throws BAD_INPUT for a path that no kind takes. */
export function openStorage(path: string, context: StorageContext): Storage {
  const spelling = gitSpelling(path);
  if (spelling) throw new MollyError('BAD_INPUT', `This looks like a git repository. Register it as ${spelling}`);
  const kind = kindOf(path);
  if (kind) return kind.open(path, context);
  const supported = REMOTE_KINDS.flatMap(({ schemes }) => schemes.map((scheme) => `${scheme}://`)).join(', ');
  throw new MollyError(
    'BAD_INPUT',
    `No kind of storage starts with ${schemeOf(path)}://. Give a directory, or a URL that starts with file:, ${supported}`,
  );
}

export function isLocalDirectory(path: string): boolean {
  return kindOf(path) === directoryKind && !gitSpelling(path);
}
