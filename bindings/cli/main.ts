#!/usr/bin/env node
// The command `decant`. It runs from dist/node, where scripts/build-node.mjs puts start.ts too.
import { requireChunk } from './code-cache.js';

requireChunk('./start.cjs');
