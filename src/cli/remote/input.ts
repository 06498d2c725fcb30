import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { MollyError } from '../../model/errors.js';

/** All of standard input. Empty input is refused, as that is what a command that failed leaves in a pipe. */
export async function readInput(): Promise<string> {
  if (process.stdin.isTTY) console.error('Reading standard input. End it with Ctrl-D.');
  const bytes = await buffer(process.stdin);
  if (bytes.length === 0) throw new MollyError('BAD_INPUT', 'Standard input is empty. Nothing was written.');
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    throw new MollyError('BAD_INPUT', 'Standard input is not UTF-8. Nothing was written.');
  }
}

/** Standard input less one final line end; or from a terminal one line, which is not echoed. */
export async function readSecret(): Promise<string> {
  const value = process.stdin.isTTY ? await askUnseen() : (await readInput()).replace(/\r?\n$/, '');
  if (value === '') throw new MollyError('BAD_INPUT', 'No value was given. Nothing was written.');
  return value;
}

async function askUnseen(): Promise<string> {
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output, terminal: true });
  process.stderr.write('Value: ');
  const line = await new Promise<string>((resolve) => lines.once('line', resolve).once('close', () => resolve('')));
  lines.close();
  process.stderr.write('\n');
  return line;
}
