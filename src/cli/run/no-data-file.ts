import { MollyError } from '../../model/errors.js';

/** Takes the place of `data-file.ts` in mollydb-client, which has no room for the file formats. */
export function readDataFile(): never {
  throw new MollyError(
    'BAD_INPUT',
    'mollydb-client reads no --config file. Give --url and --token, or their variables.',
  );
}
