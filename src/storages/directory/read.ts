import { constants } from 'node:fs';
import { codeOf, MollyError } from '../../model/errors.js';
import { type Limits, nameLimit } from '../../model/limits.js';
import type { Disk } from './disk.js';
import { isMissing } from './walk.js';

const GROWTH_BYTES = 65_536;

/** Reads a real path. It never follows a link put there since, nor waits on a pipe. */
export async function readRegularFile(disk: Disk, real: string, limits: Limits): Promise<Buffer> {
  let descriptor: number | undefined;
  try {
    descriptor = await disk.open(real, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
    const stats = await disk.fstat(descriptor);
    if (!stats.isFile()) throw new MollyError('FORBIDDEN', 'This is not a regular file.');
    let bytes = Buffer.alloc(0);
    // One byte more than its size is asked for, to notice a file that has grown.
    for (let room = stats.size + 1; Math.max(bytes.length, stats.size) <= limits.fileBytes; room = GROWTH_BYTES) {
      const buffer = Buffer.allocUnsafeSlow(room);
      const piece = buffer.subarray(0, await disk.read(descriptor, buffer, bytes.length));
      bytes = bytes.length === 0 ? piece : Buffer.concat([bytes, piece]);
      if (piece.length === 0 || (piece.length < room && bytes.length === stats.size)) return bytes;
    }
    throw new MollyError('LIMIT_EXCEEDED', `The file has more bytes than ${nameLimit(limits, 'fileBytes')}.`);
  } catch (error) {
    if (isMissing(error)) throw new MollyError('NOT_FOUND', 'The file is gone.');
    const code = codeOf(error) ?? '';
    const isOfThisFile = ['EACCES', 'EPERM', 'ELOOP', 'ENXIO', 'EISDIR'].includes(code);
    throw isOfThisFile ? new MollyError('FORBIDDEN', `This can't be read: ${code}.`) : error;
  } finally {
    if (descriptor !== undefined) disk.close(descriptor);
  }
}
