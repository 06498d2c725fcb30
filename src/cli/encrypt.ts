import fs from 'node:fs';
import { replaceFile } from '../client/replace-file.js';
import { codeOf, MollyError } from '../model/errors.js';
import { DEFAULT_LIMITS } from '../model/limits.js';
import { encryptFile } from '../sops/write.js';
import { printable } from '../tools/printable.js';

export interface EncryptOptions {
  readonly recipient: readonly string[];
  readonly encryptedRegex?: string | undefined;
  /** Left out, the file itself is replaced. */
  readonly output?: string | undefined;
}

const countOf = (text: string): number => text.split('${').length - 1;

export async function encrypt(file: string, { recipient, encryptedRegex, output }: EncryptOptions): Promise<void> {
  const bytes = await fs.promises.readFile(file).catch((error: unknown) => {
    throw new MollyError('NOT_FOUND', `${file} can't be read: ${codeOf(error)}.`);
  });
  const text = await encryptFile(file, bytes, DEFAULT_LIMITS, { recipients: recipient, encryptedRegex });
  replaceFile(output ?? file, text);
  console.error(`Encrypted ${printable(output ?? file)}.`);
  if (countOf(text) < countOf(bytes.toString()))
    console.error('warning: a reference that is encrypted is served as text. Keep references in a plain layer.');
}
