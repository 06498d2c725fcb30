import { MollyError } from '../../model/errors.js';
import type { Format } from '../format.js';
import { readYaml } from './read.js';

export const yaml: Format = {
  read: readYaml,
  edit: () => {
    throw new MollyError('READ_ONLY', 'YAML files are not edited.');
  },
};
