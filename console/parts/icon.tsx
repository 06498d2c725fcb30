import type { VNode } from 'preact';

const circle = (x: number, y: number, r: number): string =>
  `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const RING = circle(8, 8, 6.25);
const EYE = `M1.5 8C3 5 5.3 3.5 8 3.5S13 5 14.5 8C13 11 10.7 12.5 8 12.5S3 11 1.5 8z${circle(8, 8, 1.9)}`;

/** Strokes on a grid of 16. */
const SHAPES = {
  overview: 'M2.5 2.5h4.25v4.25H2.5zM9.25 2.5h4.25v4.25H9.25zM2.5 9.25h4.25v4.25H2.5zM9.25 9.25h4.25v4.25H9.25z',
  storage: 'M2.5 4c0-2.7 11-2.7 11 0s-11 2.7-11 0v8c0 2.7 11 2.7 11 0V4M2.5 8c0 2.7 11 2.7 11 0',
  application: 'M8 1.75l5.5 3v6.5l-5.5 3-5.5-3v-6.5zM2.5 4.75L8 7.9l5.5-3.15M8 7.9v6.3',
  file: 'M3.5 1.75H9l3.5 3.5v9h-9zM9 1.75v3.5h3.5',
  history: `${RING}M8 4.5V8l2.5 1.5`,
  graph: `${circle(3.5, 8, 1.8)}${circle(12.5, 3.5, 1.8)}${circle(12.5, 12.5, 1.8)}M5.2 7.2l5.6-2.9M5.2 8.8l5.6 2.9`,
  warning: 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.01',
  error: `${RING}M8 4.8v3.7M8 11v.01`,
  info: `${RING}M8 7.5v3.7M8 5v.01`,
  good: `${RING}M5.3 8.2l1.9 1.9 3.6-4`,
  hook: 'M14 2L9.5 14 7 9 2 6.5zM14 2L7 9',
  instance: 'M2 2.5h12V7H2zM2 9h12v4.5H2zM4.5 4.75v.01M4.5 11.25v.01',
  rollout: `M12.5 3.5l-9 9${circle(4.5, 4.5, 1.7)}${circle(11.5, 11.5, 1.7)}`,
  search: `${circle(7, 7, 4.5)}M10.5 10.5L14 14`,
  lock: 'M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2',
  eye: EYE,
  eyeOff: `${EYE}M2.5 13.5l11-11`,
  link: 'M6.2 9.8l3.6-3.6M7 4.5l1.2-1.2a3.18 3.18 0 0 1 4.5 4.5L11.5 9M9 11.5l-1.2 1.2a3.18 3.18 0 0 1-4.5-4.5L4.5 7',
  inherited: 'M4 3v4.5a2 2 0 0 0 2 2h6.5M10 7l2.5 2.5L10 12',
  overridden: 'M8 2.5l6 3.2-6 3.2-6-3.2zM2 9.8L8 13l6-3.2',
  differs: 'M3 6h10M3 10h10M10.5 2.5l-5 11',
  edit: 'M2.5 13.5l.7-3.2 7.8-7.8 2.5 2.5-7.8 7.8zM9.3 4.2l2.5 2.5',
  plus: 'M8 3v10M3 8h10',
  close: 'M4 4l8 8M12 4l-8 8',
  arrow: 'M3 8h10M9.5 4.5L13 8l-3.5 3.5',
  undo: 'M5.5 3L2.5 6l3 3M2.5 6h7.25a3.5 3.5 0 0 1 0 7H6',
  refresh: 'M13.3 9.5A5.5 5.5 0 1 1 12.5 4.8L13.5 6M13.5 2.5V6H10',
  pause: 'M5.5 3.5v9M10.5 3.5v9',
  play: 'M4.5 3l8.5 5-8.5 5z',
  trash: 'M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.5 9h7l.5-9',
  sun: `${circle(8, 8, 2.7)}M8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7`,
  moon: 'M13.5 9.7A5.9 5.9 0 1 1 6.3 2.5a5.5 5.5 0 0 0 7.2 7.2z',
  leave: 'M6.5 2.5h-4v11h4M6.5 8H14M11 5l3 3-3 3',
  code: 'M5 4.5L1.5 8 5 11.5M11 4.5L14.5 8 11 11.5M9 3l-2 10',
  menu: 'M2.5 4h11M2.5 8h11M2.5 12h11',
} as const;

export type IconName = keyof typeof SHAPES;

/** Only for the eye: words beside it must say the same. */
export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={SHAPES[name]} />
    </svg>
  );
}
