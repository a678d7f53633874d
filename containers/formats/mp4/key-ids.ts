// Which keys a track needs, as far as the start of the file tells.
import { toHex } from '../../../codec-core/bytes.js';
import { printable } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Protection } from '../../container.js';
import { readBoxHeader } from './boxes.js';
import { type Fragment, readFragment, trackFragmentsOf } from './fragment.js';
import { ignoreDamage } from './fragment-locator.js';
import { parseKeyGroups } from './key-groups.js';
import type { TrackSetup } from './track-setup.js';

/** How far the end of a clear lead is looked for. */
const MAX_LEAD_BOXES = 256;

/** Where keys rotate, the track's own ID may be a placeholder of zeros. */
const isReal = (keyId: string): boolean => !/^0+$/.test(keyId);
const hasClearLead = ({ entries }: TrackSetup): boolean => entries.some(({ protection }) => !protection);
const isProtected = ({ entries }: TrackSetup): boolean => entries.some(({ protection }) => protection);

function keyIdsOf(setup: TrackSetup, fragments: readonly Fragment[]): string[] {
  const settings = [
    ...setup.entries.flatMap(({ protection }) => protection?.defaults ?? []),
    ...setup.keyGroups.settings,
  ];
  try {
    for (const fragment of fragments) {
      for (const { boxes } of trackFragmentsOf(fragment, setup)) {
        for (const group of parseKeyGroups(boxes).settings) settings.push(group);
      }
    }
  } catch (error) {
    ignoreDamage(error);
  }
  return [...new Set(settings.flatMap(({ algorithm, keyId }) => (algorithm ? toHex(keyId) : [])))];
}

/**
 * With rotating keys, only the fragments name the keys and the DRM systems. Returns the first fragment of a protected
 * file and, behind a clear lead, those that first name a track's key. A stream is not kept waiting for those.
 */
export async function readKeyedFragments(
  reader: ByteReader,
  byteOffset: number,
  setups: readonly TrackSetup[],
): Promise<Fragment[]> {
  const fragments: Fragment[] = [];
  let unnamed = setups.filter(isProtected);
  for (let offset = byteOffset, leadBoxCount = 0; unnamed.length > 0 && leadBoxCount < MAX_LEAD_BOXES; ) {
    const header = await readBoxHeader(reader, offset);
    if (!header) break;
    offset = header.end;
    if (fragments.length > 0) leadBoxCount++;
    if (header.type !== 'moof') continue;
    const read = readFragment(reader, header);
    const fragment = fragments.length === 0 ? await read : await read.catch(ignoreDamage);
    if (!fragment) break;
    const stillUnnamed = unnamed.filter((setup) => hasClearLead(setup) && !keyIdsOf(setup, [fragment]).some(isReal));
    if (fragments.length === 0 || stillUnnamed.length < unnamed.length) fragments.push(fragment);
    unnamed = reader.seekable ? stillUnnamed : [];
  }
  return fragments;
}

/** What `probe` shows. */
export function describeProtection(setup: TrackSetup, fragments: readonly Fragment[]): Protection | undefined {
  const protection = setup.entries.find((entry) => entry.protection)?.protection;
  if (!protection) return undefined;
  const keyIds = keyIdsOf(setup, fragments);
  const zerosAreKey = !keyIds.some(isReal) && !hasClearLead(setup);
  return { scheme: printable(protection.scheme), keyIds: zerosAreKey ? keyIds : keyIds.filter(isReal) };
}
