/** A storage's own settings, at its root. */
export const SETTINGS_FILE = '.mollydb.yml';

export interface StorageOptions {
  readonly readOnly?: boolean | undefined;
  readonly exclude?: readonly string[] | undefined;
  readonly sensitive?: readonly string[] | undefined;
  readonly pollSeconds?: number | undefined;
  /** Each is a list of profiles, joined with commas and with no spaces. */
  readonly environments?: readonly string[] | undefined;
  readonly strict?: boolean | undefined;
  readonly encoding?: string | undefined;
}

const joined = (a: readonly string[] | undefined, b: readonly string[] | undefined): readonly string[] | undefined =>
  a && b ? [...new Set([...a, ...b])] : (a ?? b);

/** Protections add up. For the other fields `register` wins. */
export function optionsInForce(registered: StorageOptions, inFile: StorageOptions = {}): StorageOptions {
  return {
    readOnly: registered.readOnly || (inFile.readOnly ?? registered.readOnly),
    exclude: joined(registered.exclude, inFile.exclude),
    sensitive: joined(registered.sensitive, inFile.sensitive),
    pollSeconds: registered.pollSeconds ?? inFile.pollSeconds,
    environments: registered.environments ?? inFile.environments,
    strict: registered.strict || (inFile.strict ?? registered.strict),
    encoding: registered.encoding ?? inFile.encoding,
  };
}
