import { directory } from '../support/files.js';
import { journalContract } from './contract.js';

journalContract(() => ({ data: directory() }));
