#!/usr/bin/env node
import { MollyError } from '../model/errors.js';
import { createProgram } from './program.js';

try {
  await createProgram().parseAsync();
} catch (error) {
  if (!(error instanceof MollyError)) throw error;
  console.error(`mollydb: ${error.message}`);
  process.exitCode = 1;
}
