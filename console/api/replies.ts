type List<T> = readonly (T | null)[] | null | undefined;

/** The schema's oldest lists are nullable, and so are their items. */
export const itemsOf = <T>(list: List<T>): T[] => (list ?? []).filter((item) => item !== null);

/** The document of this very name, as the server takes a name with `*` in it, or `any`, for a pattern. */
export function documentIn<T extends { name: string }>(
  reply: { storageList: List<{ documents: List<T> }> } | undefined,
  name: string,
): T | undefined {
  return itemsOf(reply?.storageList?.[0]?.documents).find((document) => document.name === name);
}

/** The document that a file holds. */
export const documentOfFile = (file: string): string => file.replace(/\.[^./]*$/, '');
