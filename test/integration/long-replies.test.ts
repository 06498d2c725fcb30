import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { serve } from '../support/server.js';

test('a reply that is written in slices is the same as one that is not, and shows one revision', async () => {
  const text = Array.from({ length: 200 }, (_, i) => `k${i}: "\${s.shared.v} \\" é"\n`).join('');
  const files = Object.fromEntries(Array.from({ length: 40 }, (_, i) => [`s/d${i}.yml`, text]));
  const server = await serve({ args: ['--storages', directory({ ...files, 's/shared.yml': 'v: 0\n' })] });
  const query = `query($all:Boolean!){revision storageList{documents{name __proto__:properties{
    __typename k:key ...F value raw @skip(if:true) referencedBy @include(if:$all)}}}}
    fragment F on Property{path json type tag line resolved sensitive value}`;
  const whole = JSON.stringify(await server.query(query, { all: true }), (key, value) =>
    key === 'referencedBy' ? undefined : value,
  );
  expect(JSON.stringify(await server.query(query, { all: false })) === whole).toBe(true);

  const first = await server.revision();
  let isWriting = true;
  const read = async () => {
    while (isWriting) {
      const { revision, properties } = await server.query('{revision properties(document:"d*"){value}}');
      expect([properties.length, ...new Set(properties.map(({ value }) => value))]).toEqual([
        8000,
        `${revision - first} " é`,
      ]);
    }
  };
  const write = async () => {
    for (let value = 1; value <= 4; value++) await server.set('mollydb://s/shared?key=v', value);
    isWriting = false;
  };
  await Promise.all([read(), read(), write()]);
});
