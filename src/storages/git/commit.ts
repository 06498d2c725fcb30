import { MollyError } from '../../model/errors.js';
import { printable, printableLines } from '../../tools/printable.js';
import { checkBefore, checkDistinct, conflict } from '../remote/files.js';
import { UnreadableError } from '../remote/walk.js';
import type { Authorship, FileWrite } from '../storage.js';
import type { Snapshot } from './snapshot.js';

const NAME = 'mollydb';
const EMAIL = 'mollydb@localhost';
const FILE_MODE = '100644';
const STAGING_REF = 'refs/mollydb/staging';

/** A change to one path of the repository. */
export interface Edit {
  readonly path: string;
  readonly mode: string;
  readonly bytes: Buffer | null;
}

/** Checks each write against a commit, and finds what it changes: a link's target, or for a deletion the link. */
export async function planEdits(snapshot: Snapshot, top: string, writes: readonly FileWrite[]): Promise<Edit[]> {
  const edits: Edit[] = [];
  for (const write of writes) {
    const { file, before, after } = write;
    const target = await snapshot.resolve(`${top}/${file}`, before === null).catch((error: unknown) => {
      throw error instanceof UnreadableError ? new MollyError('FORBIDDEN', `${file}: ${error.message}`) : error;
    });
    const { entry } = target;
    if (target.blocked || (entry && (entry.type !== 'file' || entry.size !== before?.length))) throw conflict(file);
    checkBefore(write, entry ? await snapshot.read(entry) : null);
    if (after && before ? after.equals(before) : after === before) continue;
    const { path } = after ? target : await snapshot.resolve(`${top}/${file}`, true);
    if (/(?:^|\/)\.(?:\.|git)(?:\/|$)/i.test(path))
      throw new MollyError('FORBIDDEN', `${file} leads out of the repository.`);
    edits.push({ path, mode: entry?.mode ?? FILE_MODE, bytes: after });
  }
  checkDistinct(edits.map(({ path }) => path));
  checkNesting(edits);
  return edits;
}

/** Git would silently put a folder in place of a file of the same commit. */
function checkNesting(edits: readonly Edit[]): void {
  const files = new Set(edits.map(({ path }) => path));
  for (const { path } of edits) {
    const outer = [...path.matchAll(/\//g)]
      .map(({ index }) => path.slice(0, index))
      .find((folder) => files.has(folder));
    if (outer) throw new MollyError('BAD_INPUT', `${outer} can't be both a file and a folder.`);
  }
}

/** The input for `git fast-import` that makes one commit, prints its id and leaves no ref. */
export function commitScript(parent: string, edits: readonly Edit[], { author, message }: Authorship): Buffer {
  const now = `${Math.floor(Date.now() / 1000)} +0000`;
  const subject = edits.length === 1 ? `Update ${printable(edits[0]?.path ?? '')}` : `Update ${edits.length} files`;
  const parts = [
    `commit ${STAGING_REF}\nmark :1\nauthor ${identity(author)} ${now}\ncommitter ${identity(NAME)} ${now}\n`,
    ...data(Buffer.from(`${printableLines(message?.trim() ?? '') || subject}\n`)),
    `from ${parent}\n`,
    ...edits.flatMap(({ path, mode, bytes }) =>
      bytes ? [`M ${mode} inline ${quoted(path)}\n`, ...data(bytes)] : [`D ${quoted(path)}\n`],
    ),
    `\nget-mark :1\nreset ${STAGING_REF}\n\ndone\n`,
  ];
  return Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part)));
}

const data = (bytes: Buffer): (string | Buffer)[] => [`data ${bytes.length}\n`, bytes, '\n'];

const quoted = (path: string): string => `"${path.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;

/** An author is a name, or `Name <address>`. */
function identity(author = ''): string {
  const [, name = author, email = EMAIL] = /^([^<]*)<([^\s<>\p{Cc}]+)>$/u.exec(author) ?? [];
  return `${printable(name.replace(/[<>\p{Cc}]/gu, ' ').trim()) || NAME} <${printable(email)}>`;
}
