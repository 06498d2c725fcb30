import { constants } from 'node:fs';
import { codeOf, MollyError } from '../../model/errors.js';
import { type Limits, nameLimit } from '../../model/limits.js';
import type { Disk } from './disk.js';
import { isMissing } from './walk.js';

const MOST_TRIES = 5;

/** Reads a real path. It never follows a link put there since, nor waits on a pipe. */
export async function readRegularFile(disk: Disk, real: string, limits: Limits): Promise<Buffer> {
  let descriptor: number | undefined;
  try {
    descriptor = await disk.open(real, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
    for (let tries = 1; ; tries++) {
      const stats = await disk.fstat(descriptor);
      if (!stats.isFile()) throw new MollyError('FORBIDDEN', 'This is not a regular file.');
      if (stats.size > limits.fileBytes)
        throw new MollyError('LIMIT_EXCEEDED', `The file has more bytes than ${nameLimit(limits, 'fileBytes')}.`);
      // One byte more than its size is asked for, to notice a file that has grown.
      const buffer = Buffer.allocUnsafeSlow(stats.size + 1);
      let length = 0;
      for (let last = -1; length !== last && length < Math.max(stats.size, 1); ) {
        last = length;
        length += await disk.read(descriptor, buffer.subarray(length), length);
      }
      if (length === stats.size) return buffer.subarray(0, length);
      // It is being written. Going on from here would join two versions.
      if (tries === MOST_TRIES) throw new MollyError('FORBIDDEN', 'This file keeps changing while it is read.');
    }
  } catch (error) {
    if (isMissing(error)) throw new MollyError('NOT_FOUND', 'The file is gone.');
    const code = codeOf(error) ?? '';
    const isOfThisFile = ['EACCES', 'EPERM', 'ELOOP', 'ENXIO', 'EISDIR'].includes(code);
    throw isOfThisFile ? new MollyError('FORBIDDEN', `This can't be read: ${code}.`) : error;
  } finally {
    if (descriptor !== undefined) disk.close(descriptor);
  }
}
