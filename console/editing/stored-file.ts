import { File, type FileDocument } from '../api/generated.js';
import { documentOfFile, itemsOf } from '../api/replies.js';
import { request } from '../api/request.js';
import type { Secret } from './secret-ranges.js';

/** A file with all its profile parts, as of one revision. */
export interface StoredFile extends Omit<FileDocument, 'properties'> {
  readonly readAt: number;
  readonly properties: readonly (NonNullable<NonNullable<FileDocument['properties']>[number]> & { document: string })[];
  readonly secrets: readonly Secret[];
}

/** Null when the token sees no such document. */
export async function readStoredFile(storage: string, name: string, signal: AbortSignal): Promise<StoredFile | null> {
  const { revision, storageList } = await request(File, { storage, name, parts: `${name}@*` }, { signal });
  const found = [...itemsOf(storageList?.[0]?.documents), ...itemsOf(storageList?.[0]?.parts)];
  const first = found.find((document) => document.name === name || documentOfFile(document.file) === name);
  if (!first) return null;
  const base = documentOfFile(first.file);
  if (name.startsWith(`${base}@`)) return readStoredFile(storage, base, signal);
  const documents = found.filter(({ file }) => file === first.file);
  const properties = documents.flatMap((document) =>
    itemsOf(document.properties).map((property) => ({ ...property, document: document.name })),
  );
  return {
    ...first,
    readAt: revision,
    properties,
    secrets: properties
      .filter(({ sensitive }) => sensitive)
      .map(({ key, raw, line }) => ({ key, value: raw, line: line ?? undefined })),
  };
}
