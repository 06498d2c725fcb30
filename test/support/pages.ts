import fs from 'node:fs';
import path from 'node:path';
import { directory, readText, writeFiles } from './files.js';
import { serve } from './server.js';

export const PROJECT = path.join(import.meta.dirname, '../..');

/** A page's fenced blocks, in order. */
export const fencesOf = (page) =>
  [...readText(PROJECT, page).matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, text]) => ({ language, text }));

export const blocksOf = (page, language) =>
  fencesOf(page).flatMap((block) => (block.language === language ? [block.text] : []));

/** The samples that a newcomer is asked to edit, as they are shipped, less their comments. */
export const EDITED_SAMPLES = {
  'storages/db/mongodb.yml':
    'database:\n  hostname: mongodb.example.com\n  port: 27017\n  password: !sensitive example-only\n',
  'storages/ms/accounts-prod.yml': 'server:\n  port: 80\nlog:\n  level: WARN\n',
};

/** A folder with the sample `storages` and `hooks`, in which those edits are undone. */
export function copySamples(project = PROJECT) {
  const copy = directory();
  for (const folder of ['storages', 'hooks'])
    fs.cpSync(path.join(project, folder), path.join(copy, folder), { recursive: true });
  writeFiles(copy, EDITED_SAMPLES);
  return copy;
}

/** What `npm start` serves, from a copy. */
export async function serveSamples(more = [], project = PROJECT) {
  const cwd = copySamples(project);
  const [, , , ...args] = JSON.parse(readText(PROJECT, 'package.json')).scripts.start.split(' ');
  return { cwd, server: await serve({ cwd, args: [...args, ...more] }) };
}
