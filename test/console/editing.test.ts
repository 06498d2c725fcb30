import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { maskText, withoutLines } from '../../console/editing/secret-ranges.js';
import { typedValue } from '../../console/screens/application/typed-value.js';
import { mergeTexts } from '../../console/screens/file/merge.js';

describe('masking a file', () => {
  const cases = [
    ['a short value', 'db:\n  password: x\n  port: 1\n', 'db.password', 'x', 2, 'db:\n  password: #\n  port: 1\n'],
    ['an escaped value', 'password: "a\\"b\\tc"\nn: 1', 'password', 'a"b\tc', 1, 'password: #\nn: 1'],
    ['a block', 'key: |\n  a\n\n  b\nn: 1\n', 'key', 'a\n\nb\n', 1, 'key: #\n  #\n\n  #\nn: 1\n'],
    ['a map in a list', '- pin: 12\n  user: me\n', '0.pin', '12', 1, '- pin: #\n  user: me\n'],
    ['a URL in a list', 'urls:\n- pg://u:p@h\n', 'urls.0', 'pg://u:p@h', 2, 'urls:\n- #\n'],
    ['one line of JSON', '{"n":1,"pin":"a\\u0062"}', 'pin', 'ab', 1, '#'],
    ['a continued line', 'db.pin=a\\\nb\nn=1', 'db.pin', 'ab', 1, 'db.pin=#\n#\nn=1'],
    ['a space for a separator', 'pin a=b\n', 'pin', 'a=b', 1, '#\n'],
    ['a text of several lines', 'PEM="first\nsecond"\nN=1', 'PEM', 'first\nsecond', 1, 'PEM=#\n#"\nN=1'],
    ['a copy in a comment', '; was hunter2\r\npin = hunter2\r\n', 'pin', 'hunter2', 2, '; was #\r\npin = #\r\n'],
  ];
  test.each(cases)('covers %s, whether its line is known or not', (_name, text, key, value, line, masked) => {
    const secrets = [{ key, value, line }];
    expect(maskText(text, secrets, '#')).toBe(masked);
    expect(maskText(text, withoutLines(secrets), '#')).toBe(masked);
  });

  test('covers what is tagged, though the server has not seen it', () => {
    expect(maskText('a: !sensitive b\nc: d\n', [], '#')).toBe('a: !sensitive #\nc: d\n');
  });

  test('leaves another key of the same name when it knows the line', () => {
    const text = 'a:\n  url: x\nb:\n  url: y\n';
    expect(maskText(text, [{ key: 'b.url', value: 'y', line: 4 }], '#')).toBe('a:\n  url: x\nb:\n  url: #\n');
  });
});

describe('merging two changes of a file', () => {
  test('keeps both, wherever they are apart', () => {
    const change = fc.constantFrom('replace', 'delete', 'insert');
    const edited = (lines, at, how, word) =>
      lines.toSpliced(at, how === 'insert' ? 0 : 1, ...(how === 'delete' ? [] : [word]));
    const places = fc.tuple(fc.nat(3), fc.integer({ min: 5, max: 9 }));
    fc.assert(
      fc.property(places, change, change, fc.constantFrom('\n', '\r\n'), fc.boolean(), ([i, j], a, b, end, swap) => {
        const base = [...'abcdefghij'];
        const text = (lines) => lines.join(end) + end;
        const sides = [text(edited(base, i, a, 'X')), text(edited(base, j, b, 'Y'))];
        const both = text(edited(edited(base, j, b, 'Y'), i, a, 'X'));
        expect(mergeTexts(text(base), ...(swap ? sides.toReversed() : sides))).toBe(both);
      }),
      { seed: 19 },
    );
  });

  test.each([
    ['a: 2\nb: 1\n', 'a: 3\nb: 1\n'],
    ['a: 2\nb: 1\n', 'b: 1\n'],
    ['a: 1\nb: 1\nc: 1\n', 'a: 1\nb: 1\nc: 2\n'],
  ])('refuses %j and %j', (ours, theirs) => {
    expect(mergeTexts('a: 1\nb: 1\n', ours, theirs)).toBeUndefined();
  });
});

test('a typed value is written as its kind, or not at all', () => {
  expect(typedValue('007', 'Text')).toEqual({ value: '007' });
  expect(typedValue('1.50e3', 'Number')).toEqual({ value: 1500 });
  expect(typedValue('["12345678901234567890", null]', 'JSON')).toEqual({ value: ['12345678901234567890', null] });
  const faulty = {
    Number: ['', '007', '1e999', '1e-999', '9007199254740993'],
    Boolean: ['yes'],
    JSON: ['{', '[1e999]'],
  };
  for (const [kind, texts] of Object.entries(faulty))
    for (const text of texts) expect(typedValue(text, kind), text).toHaveProperty('fault');
});
