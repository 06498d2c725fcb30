import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { editFile } from '../../src/formats/edit.js';
import { checkEncoding, textOf } from '../../src/formats/encoding.js';
import { readFile } from '../../src/formats/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

function utf32le(text) {
  const points = [...text].map((character) => character.codePointAt(0));
  const bytes = Buffer.alloc(points.length * 4);
  for (const [i, point] of points.entries()) bytes.writeUInt32LE(point, i * 4);
  return bytes;
}

const ENCODERS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(text, 'utf16le').swap16(),
  'UTF-32LE': utf32le,
  'UTF-32BE': (text) => utf32le(text).swap32(),
};

const read = (bytes) => readFile('app.yml', bytes, DEFAULT_LIMITS);
const texts = (bytes) => read(bytes).reading.parts[0].leaves.map(({ key, text, line }) => [key, text, line]);
const set = (bytes, value) => editFile('app.yml', bytes, { profile: undefined, key: 'b', value }, DEFAULT_LIMITS);
const latin = (text) => Buffer.from(text, 'latin1');

describe.each(Object.keys(ENCODERS))('%s', (name) => {
  describe.each(['with', 'without'])('%s a byte-order mark', (marked) => {
    const encode = (text) => ENCODERS[name](marked === 'with' ? `\ufeff${text}` : text);

    test.each(['\n', '\r\n', '\r'])('reads the same with the line end %j', (end) => {
      const bytes = encode('a: é☃😀\nb: |\n  x\n  y\n'.replaceAll('\n', end));
      expect(texts(bytes)).toEqual([
        ['a', 'é☃😀', 1],
        ['b', 'x\ny\n', 2],
      ]);
      expect(read(bytes).reading.warnings).toEqual([]);
    });

    test('survives an edit', () => {
      expect(set(encode('a: é😀\r\nb: 1\r\n'), '日本😀')).toEqual(encode('a: é😀\r\nb: 日本😀\r\n'));
    });
  });
});

describe('Windows-1252', () => {
  test('is read with a warning at the first byte that is not ASCII', () => {
    const bytes = latin('a: 1\nb: caf\xe9 \x80\n');
    expect(texts(bytes)[1]).toEqual(['b', 'café €', 2]);
    expect(read(bytes).reading.warnings).toMatchObject([{ code: 'ENCODING', severity: 'WARNING', line: 2, column: 7 }]);
  });

  test('survives an edit', () => {
    const comment = '# \x93caf\xe9\x94\n';
    expect(set(latin(`${comment}b: 1\n`), '€ für')).toEqual(latin(`${comment}b: \x80 f\xfcr\n`));
  });

  test('refuses a character that it lacks', () => {
    expect(() => set(latin('a: \xe9\nb: 1\n'), '☃')).toThrow(/Windows-1252, which can't hold/);
  });
});

test('a file with a byte that would not be written back is not edited', () => {
  const bytes = Buffer.concat([utf32le('\ufeffb: 1\n# '), Buffer.from([0, 0, 0x20, 0])]);
  expect(() => set(bytes, 2)).toThrow(/bytes that are not UTF32LE/);
});

test.each([
  ['cut in the middle of a character', ENCODERS['UTF-16LE']('\ufeffa: 1').subarray(0, -1)],
  ['with a zero byte', latin('a: 1\nb: 2\nc: 3\nd: \0\n')],
  ['of zero bytes only', Buffer.alloc(64)],
])('a file %s is an error', (_, bytes) => {
  expect(read(bytes).error).toMatchObject({ code: 'ENCODING' });
});

test.each(['a: Здравствуйте', 'a: 你好世界你好世界'])('UTF-16 with few zero bytes needs no mark: %s', (text) => {
  expect(texts(ENCODERS['UTF-16LE'](text))).toEqual([['a', text.slice(3), 1]]);
});

test('a byte-order mark alone is an empty file, and stays', () => {
  expect(texts(Buffer.from('\ufeff'))).toEqual([]);
  expect(set(Buffer.from('\ufeff'), 1)).toEqual(Buffer.from('\ufeffb: 1\n'));
});

test.each([
  'Müller, Straße, „groß“',
  '« café », où est-ce ? l’été à Noël',
  '¿Qué año? ¡Sí! 1º',
  'informações é ação',
  '5 €, £3, 20 °C, 3 m², 10 µs © Acme™ – ok…',
  'Þórður býr á Íslandi',
  'blåbærsyltetøy på øya',
  'äöüß',
])('Western text needs no option: %s', (text) => {
  expect(texts(iconv.encode(`a: ${text}\n`, 'windows-1252'))).toEqual([['a', text, 1]]);
});

describe.each([
  ['windows-1251', 'Москва'],
  ['windows-1251', 'да'],
  ['koi8-r', 'Привет'],
  ['cp866', 'Привет'],
  ['windows-1253', 'Αθήνα'],
  ['windows-1255', 'שלום'],
  ['windows-1250', 'Wrocław'],
  ['windows-1250', 'Dvořák'],
  ['windows-1254', 'Işık'],
  ['gbk', '北京'],
  ['big5', '台北'],
  ['shift_jis', '東京'],
  ['shift_jis', 'テスト表'],
  ['euc-jp', '東京'],
  ['euc-kr', '서울'],
])('%s: %s', (encoding, word) => {
  const file = (value) => iconv.encode(`a: ${word}\nb: ${value}\n`, encoding);
  const first = (bytes) => readFile('app.yml', bytes, DEFAULT_LIMITS, { encoding }).reading.parts[0].leaves[0].text;
  const write = (bytes) => editFile('app.yml', bytes, { key: 'b', value: word }, DEFAULT_LIMITS, { encoding });

  test('is broken without the option', () => {
    expect(read(file(1)).error).toMatchObject({ code: 'ENCODING', message: expect.stringContaining('`encoding`') });
  });

  test('is read and written with it, beside files in UTF-8', () => {
    expect([first(file(1)), first(Buffer.from(`a: ${word}`))]).toEqual([word, word]);
    expect(write(file(1))).toEqual(file(word));
    expect(write(Buffer.from('b: 1'))).toEqual(iconv.encode(`b: ${word}`, encoding));
    expect(textOf(file(1), encoding)).toBe(`a: ${word}\nb: 1\n`);
  });
});

test.each([
  ['gbk', '目录'],
  ['windows-1251', 'Ні'],
])('%s that is valid UTF-8 by chance follows the option', (encoding, word) => {
  expect(textOf(iconv.encode(word, encoding), encoding)).toBe(word);
});

test.each([undefined, 'utf-8', 'windows-1251'])('a stray byte in UTF-8 is an error, with the option %s', (encoding) => {
  const bytes = Buffer.concat([Buffer.from('a: Zoë \ufffd\r\nb: caf'), latin('\xe9\n')]);
  expect(readFile('a.yml', bytes, DEFAULT_LIMITS, { encoding }).error).toMatchObject({ line: 2, column: 7 });
});

test.each(['klingon', 'base64', 'hex', 'utf-7', '', 'constructor'])('%j is no encoding', (name) => {
  expect(() => checkEncoding(name)).toThrow(/no known encoding/);
});

test('a lone letter of UTF-8 stays one beside a code page', () => {
  expect(textOf(Buffer.from('a: π'), 'windows-1252')).toBe('a: π');
});
