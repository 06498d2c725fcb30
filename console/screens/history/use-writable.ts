import { tryParsePath } from '../../../src/model/path.js';
import { Writable } from '../../api/generated.js';
import { itemsOf } from '../../api/replies.js';
import { useQuery } from '../../api/use-query.js';
import { useSession } from '../../state/session.js';

/** Whether the token may write what a path names. Of a config, or a document that is gone, only its storage is known. */
export function useWritable(): (path: string) => boolean {
  const { viewer, storages, mayWrite } = useSession();
  const isScoped = !viewer.admin && storages.some(mayWrite);
  const listed = useQuery(Writable, isScoped ? {} : undefined).data;
  return (path) => {
    const address = tryParsePath(path);
    if (!address || !mayWrite(address.storage)) return false;
    if (!isScoped || address.profiles !== undefined) return true;
    const storage = itemsOf(listed?.storageList).find(({ name }) => name === address.storage);
    const document = itemsOf(storage?.documents).find(({ name }) => name === address.document);
    return storage !== undefined && (document?.writable ?? true);
  };
}
