import { tryParsePath } from '../../src/model/path.js';

export const numberText = (number: number): string => number.toLocaleString('en');

export const count = (number: number, noun: string): string =>
  `${numberText(number)} ${noun}${number === 1 ? '' : 's'}`;

/** A document or a config, as `svc/billing` or `svc/billing · prod`. */
export function placeName(path: string): string {
  const address = tryParsePath(path);
  if (!address) return path;
  return `${address.storage}/${address.document}${address.profiles === undefined ? '' : ` · ${address.profiles}`}`;
}

export const holds = (text: string, part: string): boolean => text.toLowerCase().includes(part.trim().toLowerCase());

export const classes = (...names: (string | false | undefined)[]): string => names.filter(Boolean).join(' ');
