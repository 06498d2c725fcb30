// A delta makes one text from another. It is a stored contract: change it only with a migration.
// After the CRC-32 of what it makes come steps, each two 32-bit numbers: an offset in the earlier text and a length
// to copy from there; or INSERT, a length, and that many bytes.
import { crc32 } from 'node:zlib';

const INSERT = 0xffffffff;
const [PROBE_BYTES, SHORTEST_SEARCHED, MOST_SEARCHES] = [48, 256, 32];

/** The most bytes, up to `most`, in which `agree` finds no difference between `from` and `to`. */
function longest(most: number, agree: (from: number, to: number) => boolean): number {
  let [low, high] = [0, most];
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if (agree(low, middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}

function numbers(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(values.length * 4);
  for (const [i, value] of values.entries()) bytes.writeUInt32BE(value, i * 4);
  return bytes;
}

/** Small where the texts differ in a few places, and quick whatever they are. */
export function deltaOf(before: Buffer, after: Buffer): Buffer {
  const steps = [numbers(crc32(after))];
  let searches = 0;
  const copy = (offset: number, length: number): void => void (length > 0 && steps.push(numbers(offset, length)));

  /** Copies what two stretches share at their ends, and splits the rest where the middle of `is` turns up in `was`. */
  function compare(was: Buffer, is: Buffer, offset: number): void {
    const most = Math.min(was.length, is.length);
    const head = longest(most, (from, to) => was.compare(is, from, to, from, to) === 0);
    const tail = longest(
      most - head,
      (from, to) => was.compare(is, is.length - to, is.length - from, was.length - to, was.length - from) === 0,
    );
    const [old, fresh] = [was.subarray(head, was.length - tail), is.subarray(head, is.length - tail)];
    const middle = fresh.length >>> 1;
    const isSearched = fresh.length >= SHORTEST_SEARCHED && searches++ < MOST_SEARCHES;
    const found = isSearched ? old.indexOf(fresh.subarray(middle, middle + PROBE_BYTES)) : -1;
    copy(offset, head);
    if (found !== -1) {
      compare(old.subarray(0, found), fresh.subarray(0, middle), offset + head);
      compare(old.subarray(found), fresh.subarray(middle), offset + head + found);
    } else if (fresh.length > 0) {
      steps.push(numbers(INSERT, fresh.length), fresh);
    }
    copy(offset + was.length - tail, tail);
  }

  compare(before, after, 0);
  return Buffer.concat(steps);
}

/** Adds the bytes from `offset` on of a text that is held in pieces. */
function cut(pieces: readonly Buffer[], offset: number, length: number, into: Buffer[]): void {
  let start = 0;
  for (const piece of pieces) {
    const [from, to] = [Math.max(offset - start, 0), Math.min(offset + length - start, piece.length)];
    if (from < to) into.push(to - from === piece.length ? piece : piece.subarray(from, to));
    start += piece.length;
  }
}

/** The text after each of the deltas in turn, copied only once. Undefined if they do not belong to it. */
export function applyDeltas(text: Buffer, deltas: readonly Buffer[]): Buffer | undefined {
  const last = deltas.at(-1);
  if (!last) return text;
  if (last.length < 4) return undefined;
  let pieces = [text];
  for (const delta of deltas) {
    const made: Buffer[] = [];
    for (let at = 4; at + 8 <= delta.length; ) {
      const [offset, length] = [delta.readUInt32BE(at), delta.readUInt32BE(at + 4)];
      at += 8;
      if (offset === INSERT) {
        made.push(delta.subarray(at, at + length));
        at += length;
      } else cut(pieces, offset, length, made);
    }
    pieces = made;
  }
  const result = Buffer.concat(pieces);
  return crc32(result) === last.readUInt32BE() ? result : undefined;
}
