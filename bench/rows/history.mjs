import assert from 'node:assert/strict';
import { commitStatements } from '../../dist/journal/commit.js';
import { openEngine } from '../../dist/journal/open.js';
import { identities, startMollydb } from '../contestants/mollydb.mjs';
import { directoryOf, documentOf, PROPERTIES_A_DOCUMENT } from '../data.mjs';
import { alternate, compared, count, median } from '../figures.mjs';

const served = (text) => ({ type: 'STRING', text, raw: text, resolved: true, sensitive: false });

/** Writes the revisions straight into the journal: each changes the same key of the same document. */
async function addRevisions(data, document, key, last) {
  const engine = await openEngine({ data, identities });
  function* statements() {
    for (let number = 2; number <= last; number++) {
      const documents = [
        { storage: 's', document, changes: [{ key, before: served(`${number - 1}`), after: served(`${number}`) }] },
      ];
      const head = { revision: number, sequence: number + 10 };
      yield* commitStatements(engine, {
        head,
        update: { storages: new Map() },
        revision: { number, time: Date.now(), documents },
        versions: [],
        dependants: [],
      });
    }
  }
  await (await engine.acquire()).write(statements());
  await engine.close();
}

/** The worst case is a key that never changes, in the one document that always does. */
export async function history({ revisions, rounds }) {
  const { name, markerPath, properties } = documentOf('s', 0);
  const first = await startMollydb();
  await first.register('s', directoryOf(PROPERTIES_A_DOCUMENT));
  await first.stop();
  await addRevisions(first.data, name, markerPath.split('=')[1], revisions);
  const server = await startMollydb({ data: first.data });
  const timing = (path, expected) => async () => {
    const started = performance.now();
    const data = await server.query('query($path:String){history(path:$path){number changes{value}}}', { path });
    assert.equal(data.history.length, expected);
    return performance.now() - started;
  };
  const results = await alternate(rounds * 4, { busy: timing(markerPath, 50), quiet: timing(properties[0][0], 1) });
  return [
    compared(
      `History of a quiet key in a document with ${count(revisions)} revisions`,
      'ms',
      median(results.quiet),
      'its busy key',
      median(results.busy),
    ),
  ];
}
