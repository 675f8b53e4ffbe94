#!/usr/bin/env node
import { messageOf } from '../core/errors.js';

// Loaded late, so that a binary that cannot be loaded is reported like any other error.
import('./program.js')
  .then(({ main }) => main(process.argv))
  .catch((error) => {
    console.error(`pixelbend: ${messageOf(error)}`);
    process.exitCode = 1;
  });
