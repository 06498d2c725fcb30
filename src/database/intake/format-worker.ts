// The thread that reads and edits large files, so that requests are answered meanwhile.
import { parentPort } from 'node:worker_threads';
import type { KeyEdit } from '../../formats/format.js';
import { type ErrorCode, MollyError } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';
import type { Finding } from '../../model/problem.js';
import { readOrDecrypt, type SopsOptions } from '../../sops/read.js';
import { editOrEncrypt, replacement } from '../../sops/write.js';
import { asBuffer } from '../../tools/bytes.js';
import { type Parcel, pack } from './parcel.js';

export interface Job {
  readonly file: string;
  readonly bytes: Uint8Array;
  readonly limits: Limits;
  readonly options: SopsOptions;
  readonly edit?: KeyEdit;
  /** Whether the sender has what `bytes` read as. */
  readonly isKnown?: boolean | undefined;
  /** Bytes that are to replace these. */
  readonly after?: Uint8Array;
}

export type JobResult =
  | { readonly parcel: Parcel }
  | { readonly error: Finding }
  | { readonly edited: Uint8Array; readonly after: Parcel | undefined }
  | { readonly refusal: { readonly code: ErrorCode; readonly message: string } };

async function work({ file, bytes, limits, options, edit, isKnown, after }: Job): Promise<JobResult> {
  const given = asBuffer(bytes);
  if (after) return { edited: await replacement(file, given, asBuffer(after), limits, options), after: undefined };
  if (edit) {
    const { bytes: edited, reading, before } = await editOrEncrypt(file, given, edit, limits, options);
    return { edited, after: reading && pack(reading, isKnown ? before : undefined) };
  }
  const read = await readOrDecrypt(file, given, limits, options);
  return 'error' in read ? read : { parcel: pack(read.reading) };
}

parentPort?.on('message', async (job: Job) => {
  try {
    parentPort?.postMessage(await work(job));
  } catch (error) {
    if (!(error instanceof MollyError)) throw error;
    parentPort?.postMessage({ refusal: { code: error.code, message: error.message } } satisfies JobResult);
  }
});
