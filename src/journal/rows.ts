/** Rows for one statement at a time. The default keeps a statement of whole files quick to build. */
export function* chunks<T>(items: readonly T[], size = 10): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
