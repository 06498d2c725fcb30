import { MollyError } from '../model/errors.js';
import { readTextFile } from './setting-sources.js';

/** The age identities of `--age-key`, or else of the two variables that SOPS reads. */
export function readIdentities(file: string | undefined, environment: NodeJS.ProcessEnv): string[] {
  const { SOPS_AGE_KEY_FILE: named, SOPS_AGE_KEY: given } = environment;
  if (file !== undefined) return identitiesIn(readTextFile(file, '--age-key'), '--age-key');
  return [
    ...(named ? identitiesIn(readTextFile(named, 'SOPS_AGE_KEY_FILE'), 'SOPS_AGE_KEY_FILE') : []),
    ...(given ? identitiesIn(given, 'SOPS_AGE_KEY') : []),
  ];
}

function identitiesIn(text: string, source: string): string[] {
  const words = text.replace(/^\s*#.*$/gm, '').match(/\S+/g) ?? [];
  if (words.length > 0 && words.every((word) => /^AGE-SECRET-KEY-(?:PQ-)?1[A-Z\d]+$/.test(word))) return words;
  throw new MollyError('BAD_INPUT', `${source} must hold age identities as age-keygen writes them: AGE-SECRET-KEY-1…`);
}
