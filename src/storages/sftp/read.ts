import type { Stats } from 'ssh2';
import { MollyError } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';
import { checkSize } from '../remote/files.js';
import type { Session } from './session.js';

export const CHUNK_BYTES = 256 * 1024;
const PROBE_BYTES = 1024;

/** Reads to the end, whatever size the file had at first, but never much past the limit. */
export async function readWhole(session: Session, file: string, limits: Limits): Promise<Buffer> {
  // Opening a pipe would hang the server's side of the session.
  const stats = await session.call<Stats>((sftp, answer) => sftp.stat(file, answer));
  if (!stats.isFile()) throw new MollyError('FORBIDDEN', 'This is not a regular file.');
  checkSize(stats.size, limits);
  const handle = await session.call<Buffer>((sftp, answer) => sftp.open(file, 'r', answer));
  try {
    const chunks: Buffer[] = [];
    for (let size = 0; ; ) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, Math.max(stats.size - size, PROBE_BYTES)));
      const count = await session.call<number>((sftp, answer) =>
        sftp.read(handle, chunk, 0, chunk.length, size, answer),
      );
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, count));
      size += count;
      checkSize(size, limits);
    }
  } finally {
    session.call((sftp, answer) => sftp.close(handle, answer)).catch(() => undefined);
  }
}
