import { type ErrorCode, MollyError } from '../model/errors.js';
import { formatOf, isSchemaFile } from '../model/file-name.js';
import type { Limits } from '../model/limits.js';
import { quote } from '../model/path.js';
import { describeFinding, type Finding } from '../model/problem.js';
import type { FormatName, Reading } from '../model/reading.js';
import { type Decoded, encodeText, textOf } from './encoding.js';
import { type Draft, type EditedText, FileError, type FileOptions, type KeyEdit } from './format.js';
import { type Intent, intentOf } from './intent.js';
import { restoreLineEnds } from './line-ends.js';
import { openFile } from './read.js';
import { findFault, holdsValue } from './verify.js';

const FLAT_FORMATS: ReadonlySet<FormatName> = new Set(['INI', 'PROPERTIES', 'ENV']);

export interface Edited {
  readonly bytes: Buffer;
  /** What the new bytes read as, where that is known already. */
  readonly reading?: Reading | undefined;
  /** The same for the old ones. */
  readonly before?: Reading | undefined;
}

interface Opened {
  readonly decoded: Decoded;
  readonly opened: Draft;
}

/** The result of the last edit, as it was read to be checked. Writes come in runs, and the next need not parse it again. */
let latest: (Opened & { readonly how: string; readonly bytes: Buffer }) | undefined;

export function editFile(
  file: string,
  bytes: Buffer,
  edit: KeyEdit,
  limits: Limits,
  options: FileOptions = {},
): Buffer {
  return editAndRead(file, bytes, edit, limits, options).bytes;
}

/**
 * The bytes of a file with one key set or deleted, and all else as it was. The result is read again and compared,
 * so a fault in a format's editor ends in a `MollyError` and never in a spoilt file.
 */
export function editAndRead(
  file: string,
  bytes: Buffer,
  edit: KeyEdit,
  limits: Limits,
  options: FileOptions = {},
): Edited {
  const refuse = (reason: string, code: ErrorCode = 'BAD_INPUT'): MollyError =>
    new MollyError(code, `Can't ${edit.value === undefined ? 'delete' : 'set'} ${quote(edit.key)}: ${reason}`);
  const unreadable = (finding: Finding): MollyError =>
    refuse(`the file must be mended first. ${describeFinding(file, finding)}`, 'INVALID_DOCUMENT');
  const spoilt = ({ code, message }: Finding, suspicion?: string): MollyError =>
    code === 'LIMIT_EXCEEDED'
      ? refuse(`the result would be over a limit. ${message}`, code)
      : refuse(`the file would no longer be valid. ${suspicion ?? message}`);

  const name = formatOf(file);
  if (!name || isSchemaFile(file)) throw refuse(`${quote(file)} is not a document.`);
  const open = (given: Buffer): Opened =>
    openFile(file, given, limits, options, (format, text) => format.open(text, limits));
  const how = JSON.stringify([name, options.encoding, limits]);

  // A function of its own, so that the old text's tree is freed before the new one's is built.
  function change(flat: boolean): { decoded: Decoded; before: Reading; intent: Intent; edited?: EditedText } {
    const known = latest?.how === how && latest.bytes.equals(bytes) ? latest : undefined;
    latest = undefined;
    const { decoded, opened: draft } =
      known ?? orRefuse(() => open(bytes), bytes.length > limits.fileBytes ? spoilt : unreadable);
    const part = draft.reading.parts.find(({ profile }) => profile === edit.profile);
    if (!part) throw refuse(`the file has no part for the profile ${quote(edit.profile ?? '')}.`, 'NOT_FOUND');
    const intent = orRefuse(() => intentOf(edit, part.leaves, flat, limits), spoilt);
    const planned = { decoded, before: draft.reading, intent };
    return holdsValue(intent, intent.gone) ? planned : { ...planned, edited: orRefuse(() => draft.edit(edit), spoilt) };
  }

  const { decoded, before, intent, edited } = change(FLAT_FORMATS.has(name));
  if (!edited) return { bytes };
  const text = restoreLineEnds(decoded.text, edited.text);
  const result = encodeText({ ...decoded, text });
  if (decoded.encoding !== 'utf8') {
    const encoding = decoded.encoding.replace(/^utf.*/, (name) => name.toUpperCase());
    if (!encodeText(decoded).equals(bytes)) throw refuse(`the file holds bytes that are not ${encoding}.`);
    if (textOf(result, decoded.encoding) !== text) {
      throw refuse(`the file is ${encoding}, which can't hold one of the characters. Save the file as UTF-8.`);
    }
  }

  const after = orRefuse(
    () => open(result),
    (finding) => spoilt(finding, edited.suspicion),
  );
  const fault = findFault(intent, before, after.opened.reading);
  if (fault) throw refuse(`${fault}. ${edited.suspicion ?? ''}`.trimEnd());
  latest = { ...after, how, bytes: result };
  return { bytes: result, reading: after.opened.reading, before };
}

function orRefuse<T>(step: () => T, refusal: (finding: Finding) => MollyError): T {
  try {
    return step();
  } catch (error) {
    throw error instanceof FileError ? refusal(error.finding) : error;
  }
}
