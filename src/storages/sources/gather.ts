import { isUtf8 } from 'node:buffer';
import { baseName, formatOf, isSchemaFile } from '../../model/file-name.js';
import { quote } from '../../model/path.js';
import { type Entry, nest, treeToJson } from '../../model/tree.js';
import { fromJson } from '../../model/value.js';
import { createPause } from '../../tools/slices.js';
import { isWanted } from '../remote/files.js';
import type { StorageContext, Unreadable } from '../storage.js';
import type { Contents, SourceFile } from './source.js';

/** A key of a key-value store, below the storage's prefix. */
export interface Pair {
  readonly key: string;
  readonly bytes: Buffer;
  readonly sensitive?: boolean;
}

interface Gathered extends Entry {
  readonly pair: Pair;
}

export const NAMED_AS_SCHEMA = 'This is passed over, because a name that ends in .schema is kept for schemas.';

/**
 * A key with one of our extensions is a file. The others gather into a JSON file for each document, which their
 * first `depth` segments name.
 */
export async function gather(pairs: readonly Pair[], context: StorageContext, depth = 1): Promise<Contents> {
  const files = new Map<string, SourceFile>();
  const documents = new Map<string, Map<string, Gathered>>();
  const skipped: Unreadable[] = [];
  const skip = (path: string, why: string): undefined =>
    void skipped.push({ path, message: `This key is passed over, ${why}.` });

  function takeFile({ key, bytes, sensitive }: Pair): void {
    if (files.has(key)) skip(key, 'because another key has the same name');
    else if (isWanted(context, key)) files.set(key, sensitive ? { bytes, sensitive } : { bytes });
  }

  function takeValue(pair: Pair, names: readonly string[]): undefined {
    if (!names.every((_, index) => context.wantsFolder(names.slice(0, index + 1).join('/')))) return;
    if (!isUtf8(pair.bytes) || pair.bytes.includes(0)) return skip(pair.key, 'because its value is not text');
    const document = names.slice(0, depth).join('/');
    const entries = documents.get(document) ?? new Map<string, Gathered>();
    // Digits stay names, so that `0` and `5` don't become a list's `0` and `1`.
    const segments = names.slice(depth).flatMap((name) => (name.split('.').includes('') ? [name] : name.split('.')));
    const key = segments.join('.');
    const twin = entries.get(key);
    if (twin) return skip(pair.key, `because ${quote(twin.pair.key)} is the same property`);
    entries.set(key, { pair, place: { key, segments }, value: fromJson(pair.bytes.toString()) });
    documents.set(document, entries);
  }

  const pause = createPause();
  for (const pair of [...pairs].sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0))) {
    const names = pair.key.split('/');
    // Consul's web page makes folders so.
    if (names.at(-1) === '' && pair.bytes.length === 0) continue;
    if (names.includes('') || pair.key.includes('\0'))
      skip(pair.key || '/', 'because a part of its name is empty or not text');
    else if (pair.key.split(/[/.]/).length > context.limits.nesting) skip(pair.key, 'because it is nested too deeply');
    else if (formatOf(pair.key)) takeFile(pair);
    else takeValue(pair, names);
    await pause();
  }

  const owners = new Map([...files.keys()].filter((file) => !isSchemaFile(file)).map((file) => [baseName(file), file]));
  for (const [document, entries] of documents) {
    const [owner, whole] = [owners.get(document), entries.get('')];
    if (whole && entries.size > 1) {
      skip(whole.pair.key, 'because the keys under it make a document of that name');
      entries.delete('');
    }
    if (owner)
      skipped.push({
        path: document,
        message: `These keys are passed over, because ${quote(owner)} is the document of that name.`,
      });
    else if (isSchemaFile(`${document}.json`)) skipped.push({ path: document, message: NAMED_AS_SCHEMA });
    else files.set(`${document}.json`, documentFile([...entries.values()]));
    await pause();
  }
  return { files, skipped };
}

function documentFile(entries: readonly Gathered[]): SourceFile {
  const bytes = Buffer.from(`${JSON.stringify(treeToJson(nest(entries)), undefined, 2)}\n`);
  const keys = entries.filter(({ pair }) => pair.sensitive).map(({ place }) => place.key);
  return { bytes, literal: true, sensitive: keys.length === entries.length || (keys.length > 0 ? keys : undefined) };
}
