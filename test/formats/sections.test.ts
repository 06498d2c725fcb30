import { expect, test } from 'vitest';
import { editFile } from '../../src/formats/edit.js';
import { readFile } from '../../src/formats/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

const ON = 'spring.config.activate.on-profile';
const CLOUD = 'spring.config.activate.on-cloud-platform';
const read = (extension, text) => readFile(`a.${extension}`, Buffer.from(text), DEFAULT_LIMITS).reading;
const keys = ({ leaves }) => leaves.map(({ key }) => key).join(' ');
const edit = (extension, text, profile, key, value) =>
  editFile(`a.${extension}`, Buffer.from(text), { profile, key, value }, DEFAULT_LIMITS).toString();

test.each([
  ['yml', `${ON}: "!prod"`, '!prod'],
  ['yml', 'spring: {config: {activate: {onProfile: [a, b & c]}}}', 'a,b & c'],
  ['yml', 'spring.profiles: [a, b]', 'a,b'],
  ['properties', `${ON}[0]=a\n${ON}[1]=b`, 'a,b'],
  ['properties', 'spring.profiles=a', 'a'],
  ['json', `{"${ON}": "a"}`, 'a'],
  ['toml', '[spring.config.activate]\non_profile = "a"', 'a'],
  ['yml', 'spring.profiles.active: a', undefined],
  ['yml', `${ON}: ""`, undefined],
])('the .%s file %j is one document, under the condition %s', (extension, text, condition) => {
  const { parts, sections } = read(extension, text);
  expect(parts.map(({ profile }) => profile)).toEqual([undefined]);
  expect(sections).toEqual(condition && [{ condition, prefix: '', onPlatform: false, leaves: parts[0].leaves }]);
});

test('plain YAML parts are a list as a document, and sections without their index', () => {
  const { parts, sections } = read('yml', `a: 1\n---\n---\n${CLOUD}: kubernetes\na: 2\n`);
  expect(parts.map(keys)).toEqual([`0.a 1.${CLOUD} 1.a`]);
  expect(sections.map((section) => [section.prefix, section.onPlatform, keys(section)])).toEqual([
    ['0.', false, 'a'],
    ['1.', true, `${CLOUD} a`],
  ]);
});

test.each([
  ['yml', `a: 1\n---\n${ON}: dev\na: 2\n---\na: 3\n`],
  ['properties', `a=1\n#---\n${ON}=dev\na=2\n!--- \na=3\n`],
])('the sections of a .%s file keep their order', (extension, text) => {
  const { parts, sections, warnings } = read(extension, text);
  expect(sections.map(({ part, leaves }) => [part, leaves.at(-1).text])).toEqual([
    [undefined, '1'],
    ['dev', '2'],
    [undefined, '3'],
  ]);
  expect([parts.map(({ profile, leaves }) => [profile, leaves.at(-1).text]), warnings]).toEqual([
    [
      [undefined, '3'],
      ['dev', '2'],
    ],
    [],
  ]);
});

test.each([
  ['# c\n\n#---\n', 2, 0],
  ['! c\n#---\n', 2, 0],
  ['#---\n#---\n', 2, 0],
  ['# c\n#---\n', 1, 1],
  ['#---\n\n! c\n', 1, 1],
  [' #---\n', 1, 1],
  ['#----\n', 1, 0],
  ['b=\\\n#---\n', 1, 0],
])('as in Spring Boot, %j makes %i sections of .properties', (between, count, warned) => {
  const { sections, warnings } = read('properties', `a=1\n${between}${ON}=dev\n`);
  expect([sections.length, warnings.length]).toEqual([count, warned]);
});

test.each([
  [undefined, 'a', 'x', `a=x\n#---\n${ON}=dev\na=2\n`],
  [undefined, 'b', 'x', `a=1\nb=x\n#---\n${ON}=dev\na=2\n`],
  ['dev', 'a', undefined, `a=1\n#---\n${ON}=dev\n`],
  ['dev', 'b', 'x', `a=1\n#---\n${ON}=dev\na=2\nb=x\n`],
])('a write to the part %s of .properties stays in it', (profile, key, value, expected) => {
  expect(edit('properties', `a=1\n#---\n${ON}=dev\na=2\n`, profile, key, value)).toBe(expected);
});

test('a new key never comes under a condition', () => {
  const parts = `${ON}=a\n#---\n${ON}=b\n`;
  expect(edit('properties', `# c\n${parts}`, undefined, 'k', 1)).toBe(`# c\nk=1\n#---\n${parts}`);
  expect(edit('properties', `a=1\n#---\n${CLOUD}=x\n`, undefined, 'k', 1)).toBe(`a=1\nk=1\n#---\n${CLOUD}=x\n`);
  const rest = `---\n${CLOUD}: x\n---\n${ON}: dev\n`;
  expect(edit('yml', `a: 1\n${rest}`, undefined, 'k', 1)).toBe(`a: 1\nk: 1\n${rest}`);
});

test('a deletion that would join two parts is refused', () => {
  const text = `a=1\n#---\nb=2\n# c\n${CLOUD}=x\n`;
  expect(() => edit('properties', text, undefined, 'b', undefined)).toThrow(/which profile/);
});
