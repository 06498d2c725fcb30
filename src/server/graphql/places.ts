import { randomUUID } from 'node:crypto';
import type { ExecutionResult } from 'graphql';
import type { Place } from '../view/view.js';

/**
 * A result's JSON without the values at some places, which it takes out of the result. Every second piece stands for
 * such a value, and is its index among the places.
 */
export function splitAt(result: ExecutionResult, places: readonly Place[]): string[] {
  const mark = randomUUID();
  for (const [index, place] of places.entries()) {
    // An error may have taken the parent out of the result.
    const parent = place.slice(0, -1).reduce((node, step) => node?.[step] as typeof node, result.data);
    if (parent) (parent as Record<string, unknown>)[place.at(-1) ?? ''] = `${mark}${index}`;
  }
  return JSON.stringify(result).split(new RegExp(`"${mark}(\\d+)"`));
}
