import type { Format } from '../format.js';
import { editStructure } from './edit.js';
import { replaceInPlace } from './in-place.js';
import { readYaml } from './read.js';

export const yaml: Format = {
  read: (text, limits) => readYaml(text, limits).reading,
  open(text, limits) {
    const file = readYaml(text, limits);
    return {
      reading: file.reading,
      edit(edit) {
        const replaced = replaceInPlace(text, file, edit, limits);
        return replaced === undefined ? editStructure(text, edit, limits) : { text: replaced };
      },
    };
  },
};
