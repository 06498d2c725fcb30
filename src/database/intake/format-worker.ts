// The thread that reads and edits large files, so that requests are answered meanwhile.
import { parentPort } from 'node:worker_threads';
import { editFile } from '../../formats/edit.js';
import type { KeyEdit } from '../../formats/format.js';
import { type ReadResult, readFile } from '../../formats/read.js';
import { encodeReading } from '../../journal/codec.js';
import { chunks } from '../../journal/rows.js';
import { type ErrorCode, MollyError } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';

export interface Job {
  readonly file: string;
  readonly bytes: Uint8Array;
  readonly limits: Limits;
  readonly edit?: KeyEdit;
}

export type JobResult =
  /** The parts of `read` are empty: their leaves come in `pieces`, to be decoded a little at a time. */
  | { readonly read: ReadResult; readonly pieces: readonly (readonly string[])[] }
  | { readonly edited: Uint8Array }
  | { readonly refusal: { readonly code: ErrorCode; readonly message: string } };

const LEAVES_A_PIECE = 2000;

function work({ file, bytes, limits, edit }: Job): JobResult {
  if (edit) return { edited: editFile(file, Buffer.from(bytes), edit, limits) };
  const read = readFile(file, Buffer.from(bytes), limits);
  if ('error' in read) return { read, pieces: [] };
  const { parts } = read.reading;
  return {
    read: { reading: { ...read.reading, parts: parts.map(({ profile }) => ({ profile, leaves: [] })) } },
    pieces: parts.map(({ profile, leaves }) =>
      [...chunks(leaves, LEAVES_A_PIECE)].map((some) =>
        encodeReading({ parts: [{ profile, leaves: some }], warnings: [] }),
      ),
    ),
  };
}

parentPort?.on('message', (job: Job) => {
  try {
    parentPort?.postMessage(work(job));
  } catch (error) {
    if (!(error instanceof MollyError)) throw error;
    parentPort?.postMessage({ refusal: { code: error.code, message: error.message } } satisfies JobResult);
  }
});
