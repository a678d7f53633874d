// Key rotation: `seig` sample groups replace the track's `tenc` for runs of samples. ISO/IEC 23001-7, section 6.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { hasText } from '../../../codec-core/bytes.js';
import { damaged } from '../../../codec-core/errors.js';
import { lastIndexWhere } from '../../shared/search.js';
import { type Box, type FullBox, openFullBox, readEntryCount } from './boxes.js';
import { type KeySettings, readKeySettings } from './protection.js';

/** Group numbers above this one name the fragment's own descriptions. */
const LAST_TRACK_GROUP = 0x10000;

/** The `seig` entries of an `sgpd` box. */
export interface KeyGroups {
  readonly settings: readonly KeySettings[];
  /** The group of the samples that no `sbgp` covers; 0 for none. */
  readonly defaultGroup: number;
}

/** Other groupings, such as `roll`, use the same two boxes. */
function openKeyBox(boxes: readonly Box[], type: 'sgpd' | 'sbgp'): FullBox | undefined {
  const box = boxes.find((candidate) => candidate.type === type && hasText(candidate.body, 4, 'seig'));
  const fullBox = box && openFullBox(box);
  fullBox?.fields.skip('seig'.length);
  return fullBox;
}

export function parseKeyGroups(boxes: readonly Box[]): KeyGroups {
  const sgpd = openKeyBox(boxes, 'sgpd');
  if (!sgpd) return { settings: [], defaultGroup: 0 };
  const { version, fields } = sgpd;
  const commonBytes = version >= 1 ? fields.u32() : undefined;
  const defaultGroup = version >= 2 ? fields.u32() : 0;
  const settings: KeySettings[] = [];
  for (let restCount = fields.u32(); restCount > 0; restCount--) {
    if (commonBytes === undefined) settings.push(readKeySettings(fields));
    else settings.push(readKeySettings(new ByteCursor(fields.bytes(commonBytes || fields.u32()), 'A seig group')));
  }
  return { settings, defaultGroup };
}

/** Gives the settings of a sample's group, if it is in one. `boxes` are those of a `stbl` or a `traf`. */
export function groupSettingsOf(
  boxes: readonly Box[],
  trackGroups: KeyGroups,
): (sampleIndex: number) => KeySettings | undefined {
  const localGroups = parseKeyGroups(boxes);
  const sbgp = openKeyBox(boxes, 'sbgp');
  if (sbgp?.version === 1) sbgp.fields.skip(4); // The grouping's parameter.
  const runCount = sbgp ? readEntryCount(sbgp.fields, 8) : 0;
  const firstSamples = new Float64Array(runCount + 1);
  const groups = new Uint32Array(runCount + 1);
  for (let run = 0; sbgp && run < runCount; run++) {
    firstSamples[run + 1] = firstSamples[run] + sbgp.fields.u32();
    groups[run] = sbgp.fields.u32();
  }
  groups[runCount] = localGroups.defaultGroup || trackGroups.defaultGroup;

  return (sampleIndex) => {
    const group = groups[lastIndexWhere(runCount + 1, (run) => firstSamples[run] <= sampleIndex)];
    if (group === 0) return undefined;
    // Some packagers number a fragment's own groups from 1.
    const settings =
      group > LAST_TRACK_GROUP
        ? localGroups.settings[group - LAST_TRACK_GROUP - 1]
        : (trackGroups.settings[group - 1] ?? localGroups.settings[group - 1]);
    if (!settings) throw damaged(`Encrypted MP4 samples belong to the key group ${group}, which is not described`);
    return settings;
  };
}
