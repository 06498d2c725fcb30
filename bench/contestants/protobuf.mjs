// As much of Protocol Buffers and of gRPC's framing as etcd's requests need.
const varint = (value) => (value < 128 ? [value] : [(value & 127) | 128, ...varint(value >>> 7)]);

/** A field of bytes, or a nested message of these fields. */
export function field(number, ...parts) {
  const bytes = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from([(number << 3) | 2, ...varint(bytes.length)]), bytes]);
}

export const flag = (number) => Buffer.from([number << 3, 1]);

/** One message of a gRPC call, not compressed. */
export function message(...fields) {
  const framed = Buffer.concat([Buffer.alloc(5), ...fields]);
  framed.writeUInt32BE(framed.length - 5, 1);
  return framed;
}
