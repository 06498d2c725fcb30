import type { DraftingFormat } from '../draft.js';
import { openYaml } from './edit.js';
import { readYaml } from './read.js';

export const yaml: DraftingFormat = {
  read: (text, limits) => readYaml(text, limits).reading,
  edit: (text, edit, limits) => openYaml(text, limits).edit(edit).text,
  open: openYaml,
};
