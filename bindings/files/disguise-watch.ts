import { unsupported } from '../../codec-core/errors.js';
import type { Packet } from '../../containers/container.js';

const WATCHED_BYTES = 32 * 1024;
/** Silence proves nothing, so it counts for less. */
const SILENCE_WEIGHT = 1 / 64;
const SILENCE_PROBE_BYTES = 64;

/** Looks at the first packets of a read, so that coded audio that any container calls PCM is never played as noise. */
export class DisguiseWatch {
  private leftBytes = WATCHED_BYTES;

  check(packets: readonly Packet[]): void {
    for (const { data, description, cencInfo } of packets) {
      const { descriptor, format } = description;
      if (this.leftBytes <= 0 || !descriptor.findHiddenCodec || cencInfo) return;
      const codec = descriptor.findHiddenCodec(data, format);
      if (codec) throw unsupported(`The track is labelled as PCM but holds ${codec}, which Decant cannot decode there`);
      this.leftBytes -= data.length * (data.subarray(0, SILENCE_PROBE_BYTES).some(Boolean) ? 1 : SILENCE_WEIGHT);
    }
  }
}
