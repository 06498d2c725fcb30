import fs from 'node:fs';
import path from 'node:path';
import { watch } from 'chokidar';

const POLL_MS = 1000;

/** What the files hold, as a text that differs when they do. */
function fingerprint(files: readonly string[]): string {
  return JSON.stringify(
    files.map((file) => {
      try {
        return [file, fs.readFileSync(file, 'latin1')];
      } catch {
        return [file];
      }
    }),
  );
}

/**
 * Calls back when the files that `list` names in a directory have changed, and then stood still for `quietMs`.
 * It also polls, for mounts that send no events. Answers how to stop.
 */
export function watchFiles(
  directory: string,
  list: () => string[],
  quietMs: () => number,
  onChange: () => void,
): () => Promise<void> {
  let seen = fingerprint(list());
  let quiet: NodeJS.Timeout | undefined;
  const look = (): void => {
    const now = fingerprint(list());
    if (now === seen) return;
    seen = now;
    clearTimeout(quiet);
    quiet = setTimeout(() => {
      look();
      if (seen === now) onChange();
    }, quietMs());
  };
  const watcher = watch(directory, {
    depth: 0,
    ignoreInitial: true,
    ignored: (candidate) => path.resolve(candidate) !== directory,
  });
  // `..data` is the link that Kubernetes swaps.
  watcher.on(
    'raw',
    (_event, name) => (!name || name === '..data' || list().includes(path.join(directory, name))) && look(),
  );
  watcher.on('error', () => undefined);
  const poll = setInterval(look, POLL_MS);
  return () => {
    clearInterval(poll);
    clearTimeout(quiet);
    return watcher.close();
  };
}
