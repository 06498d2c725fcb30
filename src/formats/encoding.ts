import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { MollyError } from '../model/errors.js';
import { quote } from '../model/path.js';
import { countUtf8, looksWestern } from './code-pages.js';
import { FileError } from './format.js';
import { Lines } from './lines.js';

export interface Decoded {
  /** With the file's own line ends, and without its byte-order mark. */
  readonly text: string;
  readonly encoding: string;
  readonly bom: boolean;
  /** Nothing but the look of the text speaks for its encoding. */
  readonly guessed?: boolean;
}

const MARKS: readonly (readonly [string, Buffer])[] = [
  ['utf32le', Buffer.from([0xff, 0xfe, 0, 0])],
  ['utf32be', Buffer.from([0, 0, 0xfe, 0xff])],
  ['utf8', Buffer.from([0xef, 0xbb, 0xbf])],
  ['utf16le', Buffer.from([0xff, 0xfe])],
  ['utf16be', Buffer.from([0xfe, 0xff])],
];

const WESTERN = 'Windows-1252';
const UNICODE = /^(?:utf-?(?:8|16|32)|ucs-?[24])(?:-?[lb]e)?$/i;
const ASCII = 'az AZ 09\n+-=:#&"';
const OPTION = 'the storage option `encoding` (check --encoding)';

/** Throws BAD_INPUT unless files can be read and written in an encoding of this name. */
export function checkEncoding(name: string): void {
  const isKnown = /^[\w:.-]+$/.test(name) && iconv.encodingExists(name);
  // The library also knows Base64, UTF-7 and the like, in which ASCII is not itself.
  if (isKnown && (UNICODE.test(name) || iconv.encode(ASCII, name).toString('latin1') === ASCII)) return;
  throw new MollyError(
    'BAD_INPUT',
    `${quote(name)} is no known encoding. Give one such as windows-1251, iso-8859-2, shift_jis, gbk, big5 or euc-kr.`,
  );
}

/** A file's text to show or compare. Never throws: a byte that can't be read is U+FFFD. */
export function textOf(bytes: Buffer, encoding?: string): string {
  try {
    return decodeText(bytes, encoding).text;
  } catch (error) {
    if (error instanceof FileError) return bytes.toString();
    throw error;
  }
}

/** `declared` is for the files that are not Unicode, so that one storage may hold both kinds. Throws `FileError`. */
export function decodeText(bytes: Buffer, declared?: string): Decoded {
  const [marked, mark] = MARKS.find(([, mark]) => mark.equals(bytes.subarray(0, mark.length))) ?? [];
  const body = bytes.subarray(mark?.length ?? 0);
  const bom = mark !== undefined;
  const encoding = marked ?? guessWidth(body);
  if (encoding !== 'utf8') return { text: decodeWide(body, encoding), encoding, bom };
  if (declared !== undefined && !bom && !UNICODE.test(declared)) return decodeDeclared(body, declared);
  if (isUtf8(body)) return { text: body.toString(), encoding, bom };
  const { written, stray } = weighUtf8(body);
  if (bom || declared !== undefined || written >= stray) throw strayByte(body);
  const text = iconv.decode(body, WESTERN);
  if (!looksWestern(text))
    throw badByte(
      body.toString(),
      `The file is neither UTF-8 nor Western text. Save it as UTF-8, or name its code page with ${OPTION}.`,
    );
  if (written > 0) throw strayByte(body);
  return { text, encoding: WESTERN, bom, guessed: true };
}

function decodeWide(body: Buffer, encoding: string): string {
  if (body.length % (encoding.startsWith('utf16') ? 2 : 4) === 0)
    return iconv.decode(body, encoding, { stripBOM: false });
  throw new FileError('ENCODING', `The file is ${encoding.toUpperCase()} but ends in the middle of a character.`);
}

function decodeDeclared(body: Buffer, encoding: string): Decoded {
  if (!iconv.encodingExists(encoding)) throw new FileError('ENCODING', `${quote(encoding)} is no known encoding.`);
  const text = iconv.decode(body, encoding);
  const fits = !text.includes('\ufffd');
  const { written, stray } = weighUtf8(body);
  // Bytes that are valid both ways are UTF-8, unless they spell nothing there and only letters in the code page.
  if (stray === 0 && (written > 0 || !fits || /[^\p{ASCII}\p{L}]/u.test(text)))
    return { text: body.toString(), encoding: 'utf8', bom: false };
  // Where a character has two bytes, chance gives more UTF-8.
  if (written > 0 && written >= stray * (fits && text.length < body.length ? 2 : 1)) throw strayByte(body);
  if (!fits) throw badByte(text, `This byte is not ${encoding}, the storage's \`encoding\`.`);
  return { text, encoding, bom: false };
}

/** The text as UTF-8, with U+FFFD only for what is not: one that the file itself holds becomes another character. */
const markStrays = (body: Buffer): string =>
  Buffer.from(body.toString('latin1').replaceAll('\xef\xbf\xbd', '\xef\xbf\xbc'), 'latin1').toString();

function weighUtf8(body: Buffer): { written: number; stray: number } {
  const text = markStrays(body);
  let stray = 0;
  for (let at = text.indexOf('\ufffd'); at !== -1; at = text.indexOf('\ufffd', at + 1)) stray++;
  return { written: countUtf8(text), stray };
}

const strayByte = (body: Buffer): FileError =>
  badByte(
    markStrays(body),
    `This byte is not UTF-8, though the file seems to be. Type the character again. If all of the file is in a code page, name that with ${OPTION}.`,
  );

function badByte(text: string, message: string): FileError {
  const before = unifyLineEnds(text.slice(0, text.indexOf('\ufffd')));
  return new FileError('ENCODING', message, new Lines(before).position(before.length));
}

/** A character that the encoding lacks becomes `?`. */
export function encodeText({ text, encoding, bom }: Decoded): Buffer {
  const body = encoding === 'utf8' ? Buffer.from(text) : iconv.encode(text, encoding);
  const mark = MARKS.find(([marked]) => marked === encoding)?.[1];
  return bom && mark ? Buffer.concat([mark, body]) : body;
}

/** Without a mark, wide text shows by where its zero bytes stand: every format's punctuation is ASCII. */
function guessWidth(bytes: Buffer): string {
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
