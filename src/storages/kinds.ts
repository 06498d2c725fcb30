import { MollyError } from '../model/errors.js';
import { directoryKind } from './directory/index.js';
import { schemeOf } from './remote/public-path.js';
import type { Storage, StorageContext, StorageKind } from './storage.js';

export { publicPath } from './remote/public-path.js';

const KINDS: readonly StorageKind[] = [directoryKind];

const kindOf = (path: string): StorageKind | undefined => KINDS.find((kind) => kind.accepts(path));

/** Does no I/O. Throws BAD_INPUT for a path that no kind takes. */
export function openStorage(path: string, context: StorageContext): Storage {
  const kind = kindOf(path);
  if (kind) return kind.open(path, context);
  throw new MollyError('BAD_INPUT', `No kind of storage starts with ${schemeOf(path)}://. Give a directory.`);
}

export function isLocalDirectory(path: string): boolean {
  return kindOf(path) === directoryKind;
}
