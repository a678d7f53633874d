import { toHex } from '../../codec-core/bytes.js';
import { printable } from '../../codec-core/errors.js';
import type { Protection } from '../container.js';
import { type Fragment, trackFragmentsOf } from './fragment.js';
import { ignoreDamage } from './fragment-locator.js';
import { parseKeyGroups } from './key-groups.js';
import type { TrackSetup } from './track-setup.js';

/** What `probe` shows. Where keys rotate, the first fragment names the first of them. */
export function describeProtection(setup: TrackSetup, firstFragment: Fragment | undefined): Protection | undefined {
  const { entries, keyGroups } = setup;
  const protections = entries.flatMap(({ protection }) => protection ?? []);
  if (protections.length === 0) return undefined;
  const settings = [...protections.flatMap(({ defaults }) => defaults ?? []), ...keyGroups.settings];
  try {
    const parts = firstFragment ? trackFragmentsOf(firstFragment, setup) : [];
    for (const { boxes } of parts) for (const group of parseKeyGroups(boxes).settings) settings.push(group);
  } catch (error) {
    ignoreDamage(error);
  }
  const keyIds = [...new Set(settings.flatMap(({ algorithm, keyId }) => (algorithm ? toHex(keyId) : [])))];
  // Where keys rotate, the track's own ID may be a placeholder of zeros.
  const realIds = keyIds.filter((keyId) => !/^0+$/.test(keyId));
  return { scheme: printable(protections[0].scheme), keyIds: realIds.length > 0 ? realIds : keyIds };
}
