import { close, constants, fstat, open, read } from 'node:fs';
import { promisify } from 'node:util';
import { codeOf, MollyError, messageOf } from '../../model/errors.js';
import { type Limits, nameLimit } from '../../model/limits.js';
import { isMissing } from './walk.js';

// Plain descriptors cost a fraction of what file handles do, which tells over ten thousand files.
const [openFile, statFile, readInto] = [promisify(open), promisify(fstat), promisify(read)];

/** Reads a real path. It never follows a link put there since, nor waits on a pipe. */
export async function readRegularFile(real: string, limits: Limits): Promise<Buffer> {
  let descriptor: number | undefined;
  try {
    descriptor = await openFile(real, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
    const stats = await statFile(descriptor);
    if (!stats.isFile()) throw new MollyError('FORBIDDEN', 'This is not a regular file.');
    let bytes = Buffer.alloc(0);
    // One byte more than its size is asked for, to notice a file that has grown.
    for (let room = stats.size + 1; bytes.length <= limits.fileBytes && stats.size <= limits.fileBytes; room = 65_536) {
      const { buffer, bytesRead } = await readInto(descriptor, Buffer.allocUnsafeSlow(room), 0, room, bytes.length);
      bytes =
        bytes.length === 0 ? buffer.subarray(0, bytesRead) : Buffer.concat([bytes, buffer.subarray(0, bytesRead)]);
      if (bytesRead === 0 || (bytesRead < room && bytes.length === stats.size)) return bytes;
    }
    throw new MollyError('LIMIT_EXCEEDED', `The file has more bytes than ${nameLimit(limits, 'fileBytes')}.`);
  } catch (error) {
    if (error instanceof MollyError) throw error;
    if (isMissing(error)) throw new MollyError('NOT_FOUND', 'The file is gone.');
    if (!['EACCES', 'EPERM', 'ELOOP', 'ENXIO', 'EISDIR'].includes(codeOf(error) ?? '')) throw error;
    throw new MollyError('FORBIDDEN', `This can't be read: ${codeOf(error) ?? messageOf(error)}.`);
  } finally {
    if (descriptor !== undefined) close(descriptor, () => undefined);
  }
}
