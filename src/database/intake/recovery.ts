import type { Intent } from '../../journal/intents.js';
import type { Authorship, FileWrite, Storage } from '../../storages/storage.js';

export function intentOf(writes: readonly FileWrite[], { author, message }: Authorship): Intent {
  const encode = (bytes: Buffer | null): string | null => bytes?.toString('base64') ?? null;
  return {
    author,
    message,
    files: writes.map(({ file, before, after }) => ({ file, before: encode(before), after: encode(after) })),
  };
}

export const sameBytes = (a: Buffer | null, b: Buffer | null): boolean => (a && b ? a.equals(b) : a === b);

/**
 * Completes a write that was cut short, and answers true; or answers false if it had not begun.
 * A file that has been edited by hand since is left as it is.
 */
export async function finishIntent(storage: Storage, intent: Intent): Promise<boolean> {
  const decode = (text: string | null): Buffer | null => (text === null ? null : Buffer.from(text, 'base64'));
  const { files } = await storage.list();
  const left: FileWrite[] = [];
  let hasBegun = false;
  for (const [i, { file, before, after }] of intent.files.entries()) {
    const now = files.has(file) ? await storage.read(file) : null;
    if (sameBytes(now, decode(before))) left.push({ file, before: now, after: decode(after) });
    // Files are replaced in order, so a hand edit can hide the write's beginning only in the first.
    else hasBegun ||= i === 0 || sameBytes(now, decode(after));
  }
  if (!hasBegun) return false;
  if (left.length > 0) await storage.write?.(left, intent);
  return true;
}
