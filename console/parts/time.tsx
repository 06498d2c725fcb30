import type { VNode } from 'preact';
import { Store, useStore } from '../state/store.js';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;
const WEEK = 7 * 86_400;
const relative = new Intl.RelativeTimeFormat('en');

const minutes = new Store(0);
setInterval(() => minutes.set(minutes.value + 1), 60_000);

function ago(time: Date): string {
  const seconds = (Date.now() - time.getTime()) / 1000;
  if (seconds >= WEEK) return time.toLocaleDateString(undefined, { dateStyle: 'medium' });
  const unit = UNITS.find(([, length]) => seconds >= length);
  return unit ? relative.format(-Math.floor(seconds / unit[1]), unit[0]) : 'just now';
}

export function Time({ at }: { at: string }): VNode {
  useStore(minutes);
  const time = new Date(at);
  return (
    <time dateTime={at} title={time.toLocaleString()}>
      {ago(time)}
    </time>
  );
}
