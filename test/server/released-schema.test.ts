import fs from 'node:fs';
import { buildSchema, findBreakingChanges } from 'graphql';
import { expect, test } from 'vitest';

const read = (file) => fs.readFileSync(new URL(file, import.meta.url), 'utf8');
const released = buildSchema(read('../fixtures/released.graphql'));
const today = read('../../schema/schema.graphql');

test('the schema has no breaking change from the released one', () => {
  expect(findBreakingChanges(released, buildSchema(today))).toEqual([]);
  expect(findBreakingChanges(released, buildSchema(today.replace('  raw: String!', '  raw: Int!')))).toHaveLength(1);
});
