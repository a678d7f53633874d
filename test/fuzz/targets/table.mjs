import { FILE_TARGETS } from './files.mjs';
import { KEY_TARGETS } from './keys.mjs';
import { MANIFEST_TARGETS } from './manifests.mjs';
import { METADATA_TARGETS } from './metadata.mjs';
import { PACKET_TARGETS } from './packets.mjs';

/** How often each is picked, against 1 for the rest. */
const WEIGHTS = {
  whole: 4,
  range: 3,
  stream: 3,
  probe: 2,
  seeks: 3,
  'open-file': 2,
  program: 3,
  packets: 6,
  setup: 3,
  manifest: 3,
};

/**
 * Each has `run(random, sample, keep)`, which damages an input, passes it through `keep` if it is one run of bytes, and
 * gives it to Decant. `blamedArguments` matches the `INVALID_VAL` messages that the damage can rightly cause.
 */
export const TARGETS = Object.fromEntries(
  Object.entries({ ...FILE_TARGETS, ...PACKET_TARGETS, ...KEY_TARGETS, ...MANIFEST_TARGETS, ...METADATA_TARGETS }).map(
    ([name, target]) => [name, { ...target, weight: WEIGHTS[name] ?? 1 }],
  ),
);
