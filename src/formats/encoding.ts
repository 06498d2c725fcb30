import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { FileError } from './format.js';

export type Encoding = 'utf8' | 'utf16le' | 'utf16be' | 'utf32le' | 'utf32be' | 'windows1252';

export interface Decoded {
  /** With the file's own line ends, and without its byte-order mark. */
  readonly text: string;
  readonly encoding: Encoding;
  readonly bom: boolean;
}

const MARKS: readonly (readonly [Encoding, Buffer])[] = [
  ['utf32le', Buffer.from([0xff, 0xfe, 0, 0])],
  ['utf32be', Buffer.from([0, 0, 0xfe, 0xff])],
  ['utf8', Buffer.from([0xef, 0xbb, 0xbf])],
  ['utf16le', Buffer.from([0xff, 0xfe])],
  ['utf16be', Buffer.from([0xfe, 0xff])],
];

/** The five bytes that Windows-1252 leaves undefined read as control characters, so that they can be written back. */
const WINDOWS_1252 = [...iconv.decode(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)), 'windows1252')].map(
  (character, byte) => (character === '\ufffd' ? String.fromCharCode(byte) : character),
);

function decodeWindows(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0)] ?? byte);
}

function encodeWindows(text: string): Buffer {
  const narrow = text.replace(/[^\p{ASCII}\xa0-\xff]/gu, (character) =>
    WINDOWS_1252.includes(character) ? String.fromCharCode(WINDOWS_1252.indexOf(character)) : '?',
  );
  return Buffer.from(narrow, 'latin1');
}

export function decodeText(bytes: Buffer): Decoded {
  const [marked, mark] = MARKS.find(([, mark]) => mark.equals(bytes.subarray(0, mark.length))) ?? [];
  const body = bytes.subarray(mark?.length ?? 0);
  const bom = mark !== undefined;
  const encoding = marked ?? guessWidth(body);
  if (encoding === 'utf8' && !isUtf8(body)) {
    return { text: decodeWindows(body), encoding: 'windows1252', bom };
  }
  if (body.length % ({ utf16: 2, utf32: 4 }[encoding.slice(0, 5)] ?? 1) !== 0) {
    throw new FileError('ENCODING', `The file is ${encoding.toUpperCase()} but ends in the middle of a character.`);
  }
  const text = encoding === 'utf8' ? body.toString() : iconv.decode(body, encoding, { stripBOM: false });
  return { text, encoding, bom };
}

/** A character that the encoding lacks becomes `?`. */
export function encodeText({ text, encoding, bom }: Decoded): Buffer {
  const body = encoding === 'windows1252' ? encodeWindows(text) : iconv.encode(text, encoding);
  const mark = MARKS.find(([marked]) => marked === (encoding === 'windows1252' ? 'utf8' : encoding))?.[1];
  return bom && mark ? Buffer.concat([mark, body]) : body;
}

/** Without a mark, wide text shows by where its zero bytes stand: every format's punctuation is ASCII. */
function guessWidth(bytes: Buffer): Encoding {
  const head = bytes.subarray(0, 4096);
  if (!head.includes(0)) return 'utf8';
  const zeros = (offset: number, step: number): number => {
    let count = 0;
    for (let i = offset; i < head.length; i += step) if (head[i] === 0) count++;
    return count / Math.ceil(head.length / step);
  };
  if (zeros(3, 4) === 1 && zeros(2, 4) > 0.5 && zeros(0, 4) < 0.5) return 'utf32le';
  if (zeros(0, 4) === 1 && zeros(1, 4) > 0.5 && zeros(3, 4) < 0.5) return 'utf32be';
  const [even, odd] = [zeros(0, 2), zeros(1, 2)];
  if (Math.abs(even - odd) < 0.1 || Math.min(even, odd) * 2 > Math.max(even, odd)) return 'utf8';
  // A stray zero in a short narrow file would otherwise turn all of it into ideographs.
  if (head.length > 2 && head.indexOf(0) === head.lastIndexOf(0)) return 'utf8';
  return odd > even ? 'utf16le' : 'utf16be';
}

export function unifyLineEnds(text: string): string {
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}
