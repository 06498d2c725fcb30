import { Store } from './store.js';

const SHOWN_MS = 5000;

/** What has just been done, shown for a moment and read out. */
export const announcement = new Store('');

let timer: ReturnType<typeof setTimeout> | undefined;

export function announce(text: string): void {
  announcement.set(text);
  clearTimeout(timer);
  timer = setTimeout(() => announcement.set(''), SHOWN_MS);
}
