import { once } from 'node:events';
import fs from 'node:fs';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { backUp, restore } from '../journal/backup.js';
import { type JournalPlace, openStore } from '../journal/open.js';
import { codeOf, MollyError, messageOf } from '../model/errors.js';

/** The file gets its name only once it is whole, so a backup that fails never replaces a good one. */
export async function backUpTo(file: string, place: JournalPlace): Promise<void> {
  const store = await openStore(place, true);
  const partial = `${file}.${process.pid}.partial`;
  try {
    const gzip = createGzip();
    const written = pipeline(gzip, fs.createWriteStream(partial, { mode: 0o600, flags: 'wx', flush: true }));
    const dumped = backUp(store, async (line) => {
      if (!gzip.write(line)) await Promise.race([once(gzip, 'drain'), written]);
    }).finally(() => gzip.end());
    const [revision] = await Promise.all([dumped, written]);
    fs.renameSync(partial, file);
    console.log(`Backed up revision ${revision} to ${file}.`);
  } catch (error) {
    if (fs.existsSync(partial)) fs.rmSync(partial);
    throw error instanceof MollyError
      ? error
      : new MollyError('UNAVAILABLE', `${file} was not written: ${messageOf(error)}`);
  } finally {
    await store.close();
  }
}

async function* linesOf(file: string): AsyncGenerator<string> {
  const gunzip = createGunzip();
  const source = fs.createReadStream(file).on('error', (error) => gunzip.destroy(error));
  try {
    yield* createInterface({ input: source.pipe(gunzip) });
  } catch (error) {
    throw new MollyError(
      'BAD_INPUT',
      `${file} is not a whole mollydb backup (${codeOf(error) ?? messageOf(error)}). Nothing was restored.`,
    );
  }
}

export async function restoreFrom(file: string, place: JournalPlace): Promise<void> {
  if (!fs.existsSync(file)) throw new MollyError('NOT_FOUND', `${file} does not exist.`);
  const store = await openStore(place);
  try {
    console.log(`Restored revision ${await restore(store, linesOf(file))} from ${file}.`);
  } finally {
    await store.close();
  }
}
