import type { PcmBlock } from '../../codec-core/decoder.js';
import type { DemuxerPacket } from '../files/demuxer.js';

/** A shorter step between two packets is rounding. */
const MIN_HOLE_SECONDS = 0.001;
const SILENCE_FRAMES = 4096;

/** PCM, and where its first frame lies in the track, in frames at its own rate. */
export interface PlacedBlock {
  readonly block: PcmBlock;
  readonly position: number;
}

/**
 * Places the PCM of one pass over a track, and fills the time of lost packets with silence. The codec's own times will
 * not do for that, since they close up short gaps.
 */
export class Timeline {
  private readonly holes: { readonly startSeconds: number; readonly endSeconds: number }[] = [];
  private packetsEndSeconds: number;
  private firstHeardPts = Number.POSITIVE_INFINITY;

  /** `seconds` is where the next block begins. */
  constructor(public seconds: number) {
    this.packetsEndSeconds = seconds;
  }

  /** Takes note of a packet on its way to the codec. */
  expect({ pts, frameCount, sampleRate, skipFrames }: DemuxerPacket): void {
    const heardFrames = frameCount - skipFrames.start - skipFrames.end;
    if (heardFrames <= 0) return;
    const startSeconds = pts / 1e6 + skipFrames.start / sampleRate;
    if (startSeconds - this.packetsEndSeconds >= MIN_HOLE_SECONDS) {
      this.holes.push({ startSeconds: this.packetsEndSeconds, endSeconds: startSeconds });
    }
    this.packetsEndSeconds = startSeconds + heardFrames / sampleRate;
    this.firstHeardPts = Math.min(this.firstHeardPts, pts);
  }

  isPreRoll(pts: number): boolean {
    return pts < this.firstHeardPts;
  }

  /** Gives the codec's next block, after the silence that is due before it. */
  *place(block: PcmBlock): Generator<PlacedBlock> {
    while (this.holes.length > 0 && this.holes[0].startSeconds < this.seconds + MIN_HOLE_SECONDS) {
      const [{ endSeconds }] = this.holes.splice(0, 1);
      const silence = new Float32Array(SILENCE_FRAMES);
      const channels = block.channels.map(() => silence);
      const holeFrames = Math.round(endSeconds * block.sampleRate) - Math.round(this.seconds * block.sampleRate);
      for (let leftFrames = holeFrames; leftFrames > 0; leftFrames -= SILENCE_FRAMES) {
        yield this.advance({ ...block, channels, frameCount: Math.min(leftFrames, SILENCE_FRAMES) });
      }
    }
    yield this.advance(block);
  }

  private advance(block: PcmBlock): PlacedBlock {
    const position = Math.round(this.seconds * block.sampleRate);
    this.seconds = (position + block.frameCount) / block.sampleRate;
    return { block, position };
  }
}
