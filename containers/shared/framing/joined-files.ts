import type { FrameFormat, StreamExtent } from '../../../codec-core/codecs/frame-syntax.js';
import { Timeline } from '../timeline.js';

/** The timeline of a stream that may be several files joined, each with its own priming and padding. */
export class JoinedFilesTimeline extends Timeline {
  /** Where the frames that the current file announced run out. */
  announcedEnd = Infinity;

  constructor(
    public format: FrameFormat,
    readonly trims: boolean,
  ) {
    super(format.description);
    this.sampleRate = format.sampleRate;
  }

  /** What the current file announced but has not delivered. Some encoders count their info frame, so one is forgiven. */
  get missingFrames(): number {
    const missing = this.announcedEnd - this.position;
    const cutsAudio = this.keepUntil !== Infinity && this.position < this.keepUntil;
    const isForgiven = missing <= this.format.frameCount && !cutsAudio;
    return Number.isFinite(missing) && missing > 0 && !isForgiven ? missing : 0;
  }

  /** Begins a file: its first kept frame follows the last one kept so far. */
  beginFile({ codedFrames = Infinity, trim }: StreamExtent): void {
    const applied = this.trims ? trim : undefined;
    this.keepFrom = this.keptPosition;
    this.keepUntil = this.keepFrom + (applied?.length ?? Infinity);
    this.position = this.keepFrom - (applied?.start ?? 0);
    this.announcedEnd = this.position + codedFrames;
  }

  /** Gets ready for a frame. Audio beyond what was announced is kept, as a file of which nothing is known. */
  expect(format: FrameFormat): void {
    if (this.position >= this.announcedEnd) this.beginFile({});
    if (format === this.format) return;
    if (format.sampleRate !== this.sampleRate) {
      this.beginFile({});
      this.changeRate(format.sampleRate);
    }
    this.format = format;
    this.description = format.description;
  }
}
