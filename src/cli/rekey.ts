import { recipientsOf } from '../journal/keys.js';
import type { JournalPlace } from '../journal/open.js';
import { rekey } from '../journal/rekey.js';
import { withProgress } from './progress.js';

export async function rekeyFor(recipients: readonly string[], place: JournalPlace): Promise<void> {
  await withProgress('Encrypting the journal', () => rekey(place, recipients));
  console.log(`The journal has a new data key, for ${[...new Set(recipients)].join(', ')}.`);
  if (!(await recipientsOf(place.identities ?? [])).some((own) => recipients.includes(own)))
    console.log('The identity that you gave no longer opens it. Keep that one for the backups made so far.');
}
