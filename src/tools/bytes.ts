/** A Buffer crosses threads as a plain Uint8Array. This makes it one again, with no copy. */
export const asBuffer = ({ buffer, byteOffset, length }: Uint8Array): Buffer => Buffer.from(buffer, byteOffset, length);
