/** The parser of a flag that may be given several times. */
export const repeatable = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const exampleText = (line: string): string => `\nExample:\n  ${line}`;
