import { printable } from '../tools/printable.js';

const QUIET_MS = 500;
const REDRAW_MS = 250;

/**
 * Shows one line on a terminal's standard error while `work` takes long, and wipes it at the end. `work` may say how far
 * it is, as often as it likes, and prints nothing itself.
 */
export async function withProgress<Result>(
  label: string,
  work: (say: (detail: string) => void) => Promise<Result>,
): Promise<Result> {
  const { stderr } = process;
  if (!stderr.isTTY || process.env.TERM === 'dumb') return work(() => {});
  const start = performance.now();
  let detail = '';
  let isShown = false;
  const draw = (line: string): boolean => stderr.write(`\r${line.slice(0, (stderr.columns || 80) - 1)}\u001b[K`);
  const timer = setInterval(() => {
    const elapsed = performance.now() - start;
    if (elapsed < QUIET_MS) return;
    isShown = true;
    draw(printable([`${label}…`, detail, `${Math.floor(elapsed / 1000)} s`].filter(Boolean).join('  ')));
  }, REDRAW_MS);
  try {
    return await work((text) => {
      detail = text;
    });
  } finally {
    clearInterval(timer);
    if (isShown) draw('');
  }
}
