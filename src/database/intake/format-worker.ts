// The thread that reads and edits large files, so that requests are answered meanwhile.
import { parentPort } from 'node:worker_threads';
import type { KeyEdit } from '../../formats/format.js';
import { encodeReading } from '../../journal/codec.js';
import { chunks } from '../../journal/rows.js';
import { type ErrorCode, MollyError } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';
import type { Finding } from '../../model/problem.js';
import type { Reading } from '../../model/reading.js';
import { readOrDecrypt, type SopsOptions } from '../../sops/read.js';
import { editOrEncrypt, replacement } from '../../sops/write.js';
import { asBuffer } from '../../tools/bytes.js';

export interface Job {
  readonly file: string;
  readonly bytes: Uint8Array;
  readonly limits: Limits;
  readonly options: SopsOptions;
  readonly edit?: KeyEdit;
  /** Bytes that are to replace these. */
  readonly after?: Uint8Array;
}

/** A reading without its leaves. Those of each part, and then of each section, come in pieces to decode one by one. */
export interface Parcel {
  readonly hollow: Reading;
  readonly pieces: readonly (readonly string[])[];
}

export type JobResult =
  | { readonly parcel: Parcel }
  | { readonly error: Finding }
  | { readonly edited: Uint8Array; readonly after: Parcel | undefined }
  | { readonly refusal: { readonly code: ErrorCode; readonly message: string } };

const LEAVES_A_PIECE = 2000;

function pack(reading: Reading): Parcel {
  const { parts, sections } = reading;
  const emptied = <T>(holder: T): T => ({ ...holder, leaves: [] });
  return {
    hollow: { ...reading, parts: parts.map(emptied), sections: sections?.map(emptied) },
    pieces: [...parts, ...(sections ?? [])].map(({ leaves }) =>
      [...chunks(leaves, LEAVES_A_PIECE)].map((some) =>
        encodeReading({ parts: [{ profile: undefined, leaves: some }], warnings: [] }),
      ),
    ),
  };
}

async function work({ file, bytes, limits, options, edit, after }: Job): Promise<JobResult> {
  const given = asBuffer(bytes);
  if (after) return { edited: await replacement(file, given, asBuffer(after), limits, options), after: undefined };
  if (edit) {
    const { bytes: edited, reading } = await editOrEncrypt(file, given, edit, limits, options);
    return { edited, after: reading && pack(reading) };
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
