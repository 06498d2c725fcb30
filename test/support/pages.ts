import fs from 'node:fs';
import path from 'node:path';
import { directory, readText } from './files.js';
import { serve } from './server.js';

export const PROJECT = path.join(import.meta.dirname, '../..');

/** A page's fenced blocks, in order. */
export const fencesOf = (page) =>
  [...readText(PROJECT, page).matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, text]) => ({ language, text }));

export const blocksOf = (page, language) =>
  fencesOf(page).flatMap((block) => (block.language === language ? [block.text] : []));

/** What `npm start` serves, from a copy. */
export async function serveSamples(more = []) {
  const cwd = directory();
  for (const folder of ['storages', 'hooks'])
    fs.cpSync(path.join(PROJECT, folder), path.join(cwd, folder), { recursive: true });
  const [, , , ...args] = JSON.parse(readText(PROJECT, 'package.json')).scripts.start.split(' ');
  return { cwd, server: await serve({ cwd, args: [...args, ...more] }) };
}
